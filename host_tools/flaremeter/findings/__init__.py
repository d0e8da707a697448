"""A verifier's checks, run before the verifier does. `all_checks` lists them."""
