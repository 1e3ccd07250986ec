"""What surrounds every page: navigation, sign-in, the tab's work and its jobs."""
