import argparse
import json

from benchmarks.pages.day import feed_a_day
from benchmarks.site.browsers import chromium
from benchmarks.site.processes import site

parser = argparse.ArgumentParser(prog="python -m benchmarks.pages")
parser.add_argument("--production", action="store_true", help="on PostgreSQL and Redis, in place of SQLite")
parser.add_argument("--no-day", action="store_true", help="leave out the day of updates, which needs Chromium")
options = parser.parse_args()

with site(embedded=not options.production) as installation:
    found = json.loads(installation.run("-m", "benchmarks.pages.inside"))
    print("{summaries:,} summaries and {readings:,} readings\n".format(**found["rows"]))
    print(
        "| Page | Median, ms | Of which the web process's CPU | Queries at 40 beds | At 4 beds |\n|---|--:|--:|--:|--:|"
    )
    for name, large in found["large"].items():
        print(
            "| {} | {ms:.0f} | {cpu_ms:.0f} | {queries} | {} |".format(name, found["small"][name]["queries"], **large)
        )
    if not options.no_day:
        installation.start_parts()
        with chromium() as browser:
            page = browser.new_page()
            page.context.add_cookies([{**found["cookie"], "url": installation.url}])
            print(
                "\n| Hours | Tile refreshes | Elements | Nodes | Listeners | Heap, bytes |\n|--:|--:|--:|--:|--:|--:|"
            )
            for size in feed_a_day(page, installation.url + found["ward"]):
                print("|", " | ".join(f"{figure:,}" for figure in size), "|")
