#include "client/logs/map_file.h"

#include "core/base/status.h"
#include "core/pipeline/pipeline.h"
#include "files/file.h"

namespace surefoot::logs {

absl::StatusOr<std::string> ReadMapFile(const std::filesystem::path& path) {
  std::error_code error;
  if (std::filesystem::is_directory(path, error))
    return base::BadInput(path.string(), ": it is a folder. Give a file that --save-map wrote.");
  absl::StatusOr<std::string> bytes = files::ReadWhole(path);
  if (!bytes.ok())
    return base::BadInput(path.string(), ": it cannot be read (", bytes.status().message(),
                          "). Give a file that --save-map wrote.");
  if (const absl::Status status = ReadMap(*bytes).status(); !status.ok())
    return base::BadInput(path.string(), ": ", status.message());
  return bytes;
}

}  // namespace surefoot::logs
