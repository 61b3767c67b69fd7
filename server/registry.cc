#include "server/registry.h"

#include <algorithm>
#include <random>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "core/status.h"
#include "server/session.h"

namespace surefoot {
namespace {

constexpr size_t kMaxIdLength = 64;

// An id travels in a request header and is shown on terminals.
bool IsId(const std::string& id) {
  return id.size() <= kMaxIdLength && std::ranges::all_of(id, [](char c) {
           return absl::ascii_isalnum(c) || c == '.' || c == '_' || c == '-';
         });
}

absl::Status NotFound(const std::string& id) {
  return absl::NotFoundError(absl::StrCat("there is no session '",
                                          absl::CHexEscape(id.substr(0, kMaxIdLength)),
                                          "'. List the sessions, or create it."));
}

absl::Status Stopping() {
  return absl::UnavailableError("the server is stopping. Try another, or try again.");
}

}  // namespace

absl::StatusOr<std::shared_ptr<Session>> Registry::Create(const v1::CreateSessionRequest& request) {
  if (!IsId(request.id())) {
    return BadInput("id: it is not allowed. Use up to ", kMaxIdLength,
                    " letters, digits, '.', '_' and '-'.");
  }
  const std::string id =
      request.id().empty()
          ? absl::StrCat("session-", absl::Hex(std::random_device()(), absl::kZeroPad8))
          : request.id();
  SUREFOOT_ASSIGN_OR_RETURN(auto session, Session::Create(id, request, pool_));

  const std::lock_guard lock(mutex_);
  if (closed_) return Stopping();
  if (sessions_.contains(id)) {
    return absl::AlreadyExistsError(
        absl::StrCat("session '", id, "' already exists. Stream to it, or delete it first."));
  }
  if (sessions_.size() >= max_sessions_) {
    std::erase_if(sessions_, [](const auto& entry) {
      if (entry.second->Idle() < kAbandoned) return false;
      entry.second->Close(NotFound(entry.first));
      return true;
    });
  }
  if (sessions_.size() >= max_sessions_) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the server already has ", max_sessions_,
                     " sessions. Delete one, or raise its --max-sessions."));
  }
  sessions_.emplace(id, session);
  return session;
}

absl::StatusOr<std::shared_ptr<Session>> Registry::Find(const std::string& id) const {
  const std::lock_guard lock(mutex_);
  if (closed_) return Stopping();
  const auto entry = sessions_.find(id);
  if (entry == sessions_.end()) return NotFound(id);
  return entry->second;
}

std::vector<std::shared_ptr<Session>> Registry::All() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::shared_ptr<Session>> all;
  all.reserve(sessions_.size());
  for (const auto& [id, session] : sessions_) all.push_back(session);
  return all;
}

absl::Status Registry::Delete(const std::string& id) {
  std::unique_lock lock(mutex_);
  const auto entry = sessions_.extract(id);
  lock.unlock();
  if (entry.empty()) return NotFound(id);
  entry.mapped()->Close(absl::NotFoundError(absl::StrCat("session '", id, "' was deleted.")));
  return absl::OkStatus();
}

void Registry::Close() {
  std::unique_lock lock(mutex_);
  closed_ = true;
  const auto sessions = std::exchange(sessions_, {});
  lock.unlock();
  for (const auto& [id, session] : sessions) session->Close(Stopping());
}

}  // namespace surefoot
