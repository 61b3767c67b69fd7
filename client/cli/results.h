// Scores and summaries, for people and for programs.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "client/replay/replay.h"

namespace surefoot::cli {

using Json = nlohmann::ordered_json;

Json ToJson(const evaluation::Scores& scores);
Json ToJson(const replay::ReplayResult& result);

// Indented, with a final newline.
std::string Dump(const Json& json);

std::string ToText(const evaluation::Scores& scores);
std::string ToText(const v1::Summary& summary);

}  // namespace surefoot::cli
