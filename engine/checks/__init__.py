"""The audit's parts. They see a mechanism only as a black box that can be played."""
