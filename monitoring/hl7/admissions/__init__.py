"""What an ADT message does to patients and stays, and the queue of those that cannot be applied yet."""
