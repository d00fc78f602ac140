"""Names that the demo's modules share."""

DOMAIN = "jikong_demo"
PRODUCT = "jikong_bms"
