"""Setting a site up: calibrating, surveying, planning and synchronising its anchors."""
