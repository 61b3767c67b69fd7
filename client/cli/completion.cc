#include <iostream>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/cli/commands.h"

namespace surefoot::cli {
namespace {

using Command = CompletionArguments::Command;

// Where it offers nothing, the shell offers files.
std::string ForBash(const std::vector<Command>& commands) {
  std::string names;
  std::string cases;
  for (const Command& command : commands) {
    absl::StrAppend(&names, command.name, " ");
    std::string flags;
    std::string first;
    for (const auto& option : command.options) {
      const std::string choices = absl::StrJoin(option.choices, " ");
      if (option.name.empty()) {
        first += choices;
        continue;
      }
      absl::StrAppend(&flags, option.name, " ");
      if (option.takes_value)
        absl::StrAppend(&cases, "    '", command.name, " ", option.name, " '*) words='", choices,
                        "' ;;\n");
    }
    absl::StrAppend(&cases, "    '", command.name, " '*' -'*) words='", flags, "' ;;\n");
    if (!first.empty())
      absl::StrAppend(&cases, "    '", command.name, " ", command.name, " '*) words='", first,
                      "' ;;\n");
  }
  return absl::StrCat(
      "_surefoot() {\n  local words='' word=${COMP_WORDS[COMP_CWORD]}\n"
      "  case \"${COMP_WORDS[1]} ${COMP_WORDS[COMP_CWORD-1]} $word\" in\n",
      cases, "  esac\n  if ((COMP_CWORD == 1)); then words='", names,
      "--help --version'; fi\n"
      "  COMPREPLY=($(compgen -W \"$words\" -- \"$word\"))\n}\ncomplete -o default -F _surefoot "
      "surefoot\n");
}

std::string ForFish(const std::vector<Command>& commands) {
  const auto quoted = [](const std::string& text) {
    return "'" + absl::StrReplaceAll(text, {{"'", "\\'"}}) + "'";
  };
  std::string script;
  for (const Command& command : commands) {
    absl::StrAppend(&script, "complete -c surefoot -n __fish_use_subcommand -f -a ", command.name,
                    " -d ", quoted(command.help), "\n");
    for (const auto& option : command.options) {
      if (option.name.empty() && option.choices.empty()) continue;
      absl::StrAppend(&script, "complete -c surefoot -n '__fish_seen_subcommand_from ",
                      command.name, "'");
      if (!option.name.empty())
        absl::StrAppend(&script, " -l ", option.name.substr(2), option.takes_value ? " -r" : "",
                        " -d ", quoted(option.help));
      if (!option.choices.empty())
        absl::StrAppend(&script, " -f -a ", quoted(absl::StrJoin(option.choices, " ")));
      script += '\n';
    }
  }
  return script;
}

}  // namespace

absl::Status RunCompletion(const CompletionArguments& arguments) {
  if (arguments.shell == "zsh") std::cout << "autoload -U +X bashcompinit && bashcompinit\n";
  std::cout << (arguments.shell == "fish" ? ForFish(arguments.commands)
                                          : ForBash(arguments.commands));
  return absl::OkStatus();
}

}  // namespace surefoot::cli
