"""What each command's report says and shows, apart from how it is rendered."""
