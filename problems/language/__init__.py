"""Text to functions: tokens, the parser, parameters, and fields that can be evaluated."""
