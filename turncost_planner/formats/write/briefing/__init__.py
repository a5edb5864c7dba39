"""The pilot's briefing, which `--out plan.html` writes. Start with `page.py`; the markup is in `pages/templates/`."""
