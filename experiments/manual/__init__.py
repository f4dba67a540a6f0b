"""The entry of each built-in mechanism, for `outbid list NAME` and the manual alike."""
