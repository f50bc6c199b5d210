"""Why an estimate is poor: slips in the pilots, or a dictionary that lacks their waves."""
