# Makes docs/configuration.md from proto/surefoot/v1/config.proto.
BEGIN {
  print "# Configuration\n"
  print "<!-- Made from proto/surefoot/v1/config.proto by ./dev format. -->\n"
  print "`surefoot.yaml`, `--set section.key=value` and the `SessionConfig` message share these keys."
  print "A log's own `surefoot.yaml` is read unless `--config` names another, and each `--set` is applied"
  print "after it. An unknown key is an error that suggests the nearest one."
}
$1 == "message" {
  section = $2 == "SessionConfig" ? "" : tolower(substr($2, 1, length($2) - length("Config")))
  if (section != "") print "\n## " section "\n\n| Key | Default | Meaning |\n|---|---|---|"
  comment = ""
}
$1 == "enum" { values[$2] = ""; enum = $2 }
$2 == "=" && enum != "" { values[enum] = values[enum] (values[enum] == "" ? "" : ", ") "`" tolower($1) "`" }
$1 == "}" { enum = "" }
$1 == "//" { sub(/^ *\/\/ */, ""); comment = comment " " $0; next }
($1 == "optional" || $1 == "repeated") && section != "" {
  value = $6 == "[default" ? "`" tolower(substr($8, 1, length($8) - 2)) "`" : ""
  print "| `" section "." $3 "` | " value " |" comment ($2 in values ? " One of " values[$2] "." : "") " |"
  comment = ""
}
