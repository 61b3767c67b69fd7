#pragma once

#include <filesystem>

#include "files/file.h"

namespace surefoot::files {

// A file or folder that is written under a hidden name, and then renamed, so that it appears whole
// or not at all. Its writer holds a lock on it. The kernel frees that when the writer is killed,
// and so what a kill has left can be told from what is being written.
class Draft {
 public:
  // Makes an empty one beside `target`, after removing the abandoned ones there. The umask applies
  // to `permissions`.
  static absl::StatusOr<Draft> OfFile(const std::filesystem::path& target,
                                      std::filesystem::perms permissions);
  static absl::StatusOr<Draft> OfFolder(const std::filesystem::path& target);

  Draft(Draft&& other) noexcept;
  Draft& operator=(Draft&& other) noexcept;

  // Removes it, unless it has been committed.
  ~Draft();

  const std::filesystem::path& path() const { return path_; }
  const File& file() const { return file_; }

  // Renames it to the target.
  absl::Status Commit();

 private:
  Draft(File file, std::filesystem::path path, std::filesystem::path target);

  static absl::StatusOr<Draft> Create(const std::filesystem::path& target, bool is_folder,
                                      std::filesystem::perms permissions);

  File file_;
  std::filesystem::path path_;  // Empty once it has been committed.
  std::filesystem::path target_;
};

// Earlier releases did not lock their drafts, and gave them other names, so those are left alone.
inline constexpr const char* kDraftPrefix = ".surefoot-draft-";

// Removes the drafts in a folder that nobody is writing, and whose names begin with `prefix`.
void RemoveAbandonedDrafts(const std::filesystem::path& folder,
                           std::string_view prefix = kDraftPrefix);

// The file appears whole or not at all, even across a power cut. It is for its owner alone.
absl::Status WriteWhole(const std::filesystem::path& path, std::string_view bytes);

}  // namespace surefoot::files
