"""What the controller and the host must agree on. Pure: imported by both."""
