#include "server/event_log.h"

#include <nlohmann/json.hpp>

#include "absl/time/clock.h"

namespace surefoot::server {

void EventLog::Write(const char* level, const char* event, const Fields& fields) const {
  if (!sink_) return;
  using Json = nlohmann::ordered_json;
  Json line = {{"time", absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone())},
               {"level", level},
               {"event", event}};
  for (const auto& [name, value] : fields) line[name] = value;
  sink_(line.dump(-1, ' ', true, Json::error_handler_t::replace) + '\n');
}

}  // namespace surefoot::server
