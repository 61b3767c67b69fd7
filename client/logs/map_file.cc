#include "client/logs/map_file.h"

#include "core/base/status.h"
#include "core/pipeline/pipeline.h"
#include "files/file.h"

namespace surefoot {

absl::StatusOr<std::string> ReadMapFile(const std::filesystem::path& path) {
  std::error_code error;
  if (std::filesystem::is_directory(path, error))
    return BadInput(path.string(), ": it is a folder. Give a file that --save-map wrote.");
  absl::StatusOr<std::string> bytes = ReadWhole(path);
  if (!bytes.ok())
    return BadInput(path.string(), ": it cannot be read (", bytes.status().message(),
                    "). Give a file that --save-map wrote.");
  if (const absl::Status status = ReadMap(*bytes).status(); !status.ok())
    return BadInput(path.string(), ": ", status.message());
  return bytes;
}

}  // namespace surefoot
