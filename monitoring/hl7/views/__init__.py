"""The pages: a ward settles its waiting messages, and an admin sets the feed up."""
