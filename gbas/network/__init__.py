"""The wide-area monitor as the application runs it, and its reports on their way to a ground station."""
