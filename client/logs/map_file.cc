#include "client/logs/map_file.h"

#include <fcntl.h>

#include "core/base/status.h"
#include "core/map/place_map.h"
#include "core/pipeline/pipeline.h"
#include "files/draft.h"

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

bool IsMapFile(const std::filesystem::path& path) {
  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) return false;
  const absl::StatusOr<files::File> file = files::File::Open(path, O_RDONLY);
  return file.ok() && file->Read(0, map::kMagic.size()) == map::kMagic;
}

absl::StatusOr<std::string> KeepReplacedMap(const std::filesystem::path& path,
                                            const std::string& bytes) {
  namespace fs = std::filesystem;
  std::error_code error;
  if (!fs::is_regular_file(path, error)) return "";
  const auto refuse = [&](const absl::Status& cause) {
    return absl::DataLossError(absl::StrCat(path.string(), ": what it holds cannot be kept (",
                                            cause.message(),
                                            "), so it was not replaced. Move it, or make room."));
  };
  const absl::StatusOr<std::string> old_bytes = files::ReadWhole(path);
  if (!old_bytes.ok()) return refuse(old_bytes.status());
  if (!old_bytes->starts_with(map::kMagic)) return "";
  SUREFOOT_ASSIGN_OR_RETURN(const SharedMap new_map, ReadMap(bytes));
  // One that cannot be read may be from a newer release, and is kept too.
  if (const absl::StatusOr<SharedMap> old_map = ReadMap(*old_bytes);
      old_map.ok() && new_map->Extends(**old_map))
    return "";

  const fs::path target = files::FollowLinks(path);
  fs::path copy = target;
  for (int number = 1; fs::exists(fs::symlink_status(copy, error)); ++number) {
    // A write that failed may have kept it already.
    if (copy != target && IsMapFile(copy) && files::ReadWhole(copy) == old_bytes) return "";
    copy.replace_filename(
        absl::StrCat(target.stem().string(), ".", number, target.extension().string()));
  }
  if (const absl::Status status = files::WriteWhole(copy, *old_bytes); !status.ok())
    return refuse(status);
  fs::permissions(copy, fs::status(target, error).permissions(), error);
  return absl::StrCat(path.string(), " had keyframes that the new map lacks, and was kept as ",
                      copy.string(), ".");
}

}  // namespace surefoot::logs
