"""What a browser has asked for."""

import json


def requested_urls(browser):
    """Those since its performance log was last read."""
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    return {event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"}
