#include "server/tokens.h"

#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "core/base/status.h"
#include "files/file.h"
#include "proto/session_id.h"
#include "proto/token.h"

namespace surefoot::server {
namespace {

constexpr const char* kEveryone = "default";

}  // namespace

bool IsSameSecret(std::string_view given, std::string_view secret) {
  size_t difference = given.size() ^ secret.size();
  for (size_t i = 0; i < given.size(); ++i)
    difference |= static_cast<size_t>(given[i] ^ secret[i % secret.size()]);
  return difference == 0;
}

absl::StatusOr<Tokens::Grant> Tokens::Parse(const std::vector<std::string>& words) {
  const bool read_only = words.size() == 3 && absl::EqualsIgnoreCase(words[2], "read-only");
  if (words.size() != 2 && !read_only)
    return base::BadInput("it is not understood. Write OWNER TOKEN, or OWNER TOKEN read-only.");
  if (!proto::IsId(words[0]))
    return base::BadInput("the owner's name is not allowed. Use ", proto::kIdRule, ".");
  if (!proto::IsToken(words[1]) || words[1].size() < proto::kMinTokenLength) {
    return base::BadInput("the token is not ", proto::kMinTokenLength, " to ",
                          proto::kMaxTokenLength,
                          " ASCII characters. Make one with 'openssl rand -hex 32'.");
  }
  return Grant{words[0], words[1], read_only};
}

absl::Status Tokens::Load(const std::filesystem::path& path) {
  const absl::StatusOr<std::string> text = files::ReadWhole(path);
  if (!text.ok())
    return base::BadInput("--tokens: ", text.status().message(), ". Give a file that can be read.");
  std::vector<Grant> grants;
  std::set<std::string> seen;
  int number = 0;
  for (const absl::string_view line : absl::StrSplit(proto::PlainAscii(*text), '\n')) {
    ++number;
    std::vector<std::string> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t"), absl::SkipEmpty());
    words.erase(std::ranges::find_if(words, [](const std::string& word) { return word[0] == '#'; }),
                words.end());
    if (words.empty()) continue;
    absl::StatusOr<Grant> grant = Parse(words);
    if (grant.ok() && !seen.insert(grant->token).second)
      grant = base::BadInput("an earlier line has the same token. Give each its own.");
    if (!grant.ok())
      return base::BadInput(path.string(), ", line ", number, ": ", grant.status().message());
    grants.push_back(*std::move(grant));
  }
  if (grants.empty())
    return base::BadInput(path.string(), ": it has no tokens. Write a line of OWNER TOKEN.");
  const std::lock_guard lock(mutex_);
  grants_ = std::move(grants);
  return absl::OkStatus();
}

bool Tokens::several_owners() const {
  const std::lock_guard lock(mutex_);
  return grants_ && std::ranges::any_of(*grants_, [&](const Grant& grant) {
           return grant.owner != grants_->front().owner;
         });
}

absl::StatusOr<std::string> Tokens::Authorize(std::string_view header, Need need) const {
  constexpr std::string_view kScheme = "Bearer ";
  const std::lock_guard lock(mutex_);
  if (!grants_) return std::string(kEveryone);
  if (!absl::StartsWithIgnoreCase(std::string(header), std::string(kScheme))) {
    return absl::UnauthenticatedError(
        "the server wants a token. Send the header 'authorization: Bearer TOKEN', as --token-file "
        "does.");
  }
  const Grant* found = nullptr;
  for (const Grant& grant : *grants_) {
    if (IsSameSecret(header.substr(kScheme.size()), grant.token)) found = &grant;
  }
  if (found == nullptr)
    return absl::UnauthenticatedError(
        "the server does not know this token. Ask its operator for one.");
  if (found->read_only && need == Need::kWrite)
    return absl::PermissionDeniedError("this token is read-only. Use one that may write.");
  return found->owner;
}

}  // namespace surefoot::server
