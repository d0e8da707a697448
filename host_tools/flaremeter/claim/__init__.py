"""From archives to a claim: the pipeline, doubt, the answers to findings, and issued claims."""
