// ROS 2's SQLite files. A position is a row's id.
#include <sqlite3.h>

#include <map>

#include "absl/strings/str_replace.h"
#include "client/logs/ros/containers.h"
#include "core/base/status.h"
#include "files/bytes.h"

namespace surefoot::ros {
namespace {

using Statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

std::string_view Column(const Statement& statement, int column) {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement.get(), column));
  return {bytes, static_cast<size_t>(sqlite3_column_bytes(statement.get(), column))};
}

class Sqlite final : public files::Container {
 public:
  absl::Status Open(const std::filesystem::path& path) {
    // A recording is never written to. Unless a crash left a journal, it may be on a read-only
    // disk.
    std::error_code error;
    const bool journal = std::filesystem::exists(path.string() + "-wal", error);
    const std::string uri =
        absl::StrCat("file://",
                     absl::StrReplaceAll(std::filesystem::absolute(path, error).string(),
                                         {{"%", "%25"}, {"?", "%3f"}, {"#", "%23"}}),
                     journal ? "" : "?immutable=1");
    sqlite3* database = nullptr;
    sqlite3_open_v2(uri.c_str(), &database, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, nullptr);
    database_.reset(database);
    sqlite3_limit(database, SQLITE_LIMIT_LENGTH, files::kMaxBlockBytes);
    sqlite3_db_config(database, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
    // This is what lets a file that is shorter than its header says be read up to the cut.
    sqlite3_db_config(database, SQLITE_DBCONFIG_WRITABLE_SCHEMA, 1, nullptr);

    const Statement topics = Prepare("SELECT id, name, type, serialization_format FROM topics");
    if (topics == nullptr)
      return base::BadInput("it is not a ROS 2 recording (", sqlite3_errmsg(database),
                            "). Give a rosbag2 file.");
    while (sqlite3_step(topics.get()) == SQLITE_ROW && channels_.size() < files::kMaxTopics) {
      channels_[sqlite3_column_int64(topics.get(), 0)] = {std::string(Column(topics, 1)),
                                                          std::string(Column(topics, 2)),
                                                          std::string(Column(topics, 3))};
    }
    // Recorders have kept these since ROS 2 Iron.
    const Statement definitions = Prepare(
        "SELECT topic_type, encoded_message_definition FROM message_definitions WHERE encoding = "
        "'ros2msg'");
    while (definitions != nullptr && sqlite3_step(definitions.get()) == SQLITE_ROW) {
      for (auto& [id, channel] : channels_) {
        if (channel.type == Column(definitions, 0)) channel.definition = Column(definitions, 1);
      }
    }
    return absl::OkStatus();
  }

  absl::Status Read(uint64_t position, files::MessageBlock& block) override {
    const Statement rows = Prepare(
        "SELECT rowid, topic_id, timestamp, data FROM messages WHERE rowid >= ? ORDER BY rowid");
    if (rows == nullptr)
      return base::BadInput("its messages cannot be read (", sqlite3_errmsg(database_.get()),
                            "). Try sqlite3's .recover.");
    sqlite3_bind_int64(rows.get(), 1, static_cast<int64_t>(position));
    std::vector<size_t> ends;
    int code = SQLITE_ROW;
    while (!block.next && (code = sqlite3_step(rows.get())) == SQLITE_ROW) {
      const auto row = static_cast<uint64_t>(sqlite3_column_int64(rows.get(), 0));
      const auto channel = channels_.find(sqlite3_column_int64(rows.get(), 1));
      if (block.bytes.size() + ends.size() >= files::kLooseBlockBytes && row > position) {
        block.next = row;
      } else if (channel != channels_.end()) {
        block.messages.push_back({&channel->second, sqlite3_column_int64(rows.get(), 2)});
        ends.push_back((block.bytes += Column(rows, 3)).size());
      }
    }
    block.damaged = code != SQLITE_ROW && code != SQLITE_DONE;
    for (size_t i = 0, start = 0; i < ends.size(); start = ends[i++]) {
      block.messages[i].data = std::string_view(block.bytes).substr(start, ends[i] - start);
    }
    return absl::OkStatus();
  }

 private:
  Statement Prepare(const char* sql) const {
    sqlite3_stmt* statement = nullptr;
    sqlite3_prepare_v2(database_.get(), sql, -1, &statement, nullptr);
    return {statement, sqlite3_finalize};
  }

  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> database_{nullptr, sqlite3_close};
  std::map<int64_t, files::Channel> channels_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<files::Container>> SqliteContainer(
    const std::filesystem::path& path) {
  auto container = std::make_unique<Sqlite>();
  SUREFOOT_RETURN_IF_ERROR(container->Open(path));
  return container;
}

}  // namespace surefoot::ros
