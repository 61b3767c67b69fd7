# shellcheck shell=bash
eval "$(surefoot completion bash)"
