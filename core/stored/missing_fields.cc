#include "core/stored/missing_fields.h"

#include <algorithm>
#include <initializer_list>

namespace surefoot::stored {
namespace {

// Null if there is none at this path.
const base::Field* FindField(const base::Field& root,
                             std::initializer_list<std::string_view> path) {
  const base::Field* field = &root;
  for (const std::string_view name : path) {
    const auto part = std::ranges::find(field->parts, name, &base::Field::name);
    if (part == field->parts.end()) return nullptr;
    field = &*part;
  }
  return field;
}

// The warning of dead force sensors is withdrawn only if `belied_since` says that it was given.
// Release 819c78d did not store that, and ended each such warning's first sentence with "dead."
void AddSinceWhenForcesLookDead(base::Field& pipeline) {
  const base::Field* warning = FindField(pipeline, {"health", "findings", "force_sensor"});
  if (warning == nullptr || warning->texts.empty() ||
      warning->texts[0].find(" dead.") == std::string::npos ||
      FindField(pipeline, {"legs", "contact", "belied_since"}) != nullptr)
    return;
  std::optional<Stamp> long_ago = -kMaxStamp;
  base::Archive::Writing(pipeline)["legs"]["contact"].Lasting("belied_since", long_ago);
}

}  // namespace

void AddMissingFields(base::Field& pipeline) { AddSinceWhenForcesLookDead(pipeline); }

}  // namespace surefoot::stored
