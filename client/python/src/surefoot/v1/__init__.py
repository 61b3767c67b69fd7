"""The wire's messages, which are generated when the package is built."""
