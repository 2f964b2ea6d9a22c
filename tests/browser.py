"""Reading vsr's web pages, and using them in Chromium."""

import json
import os
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
needs_browser = pytest.mark.skipif(not BROWSER, reason="needs Chromium on PATH")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def seen_in_browser(page, user):
    """What the script `user`, added to the page, leaves as JSON in the body's `data-seen`."""
    (driven := page.with_name("driven.html")).write_text(page.read_text("utf-8") + user, "utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom"
    flags += " --window-size=1200,800 --virtual-time-budget=5000"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    profile = f"--user-data-dir={page.with_name('profile')}"
    command = [BROWSER, *flags.split(), profile, driven.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    return json.loads(dict(Page(dom).tags)["body"]["data-seen"])
