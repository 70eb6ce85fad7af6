"""The LAS file itself, by the ASPRS specification 1.4 R15. It knows nothing of plans or chains."""
