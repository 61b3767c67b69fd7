#include <fcntl.h>

#include <deque>

#include "core/base/status.h"
#include "proto/limits.h"
#include "server/handlers/handlers.h"
#include "server/handlers/wire.h"
#include "server/storage/recordings.h"

namespace surefoot::handlers {
namespace {

// It gives the files as long as they were when it began.
class DownloadReactor final : public Reactor {
 public:
  using Reactor::Reactor;

 private:
  struct Part {
    std::string name;
    files::File file;
    uint64_t size = 0;
    uint64_t sent = 0;
  };

  void OnRequest(bool /*ok*/) override {
    Work([this]() -> absl::Status {
      v1::DownloadRecordingRequest request;
      SUREFOOT_RETURN_IF_ERROR(Parse(in_, request));
      const storage::SessionKey key = {call_.owner, request.id()};
      call_.registry.WriteOut(key);
      SUREFOOT_ASSIGN_OR_RETURN(const auto paths,
                                storage::RecordingFiles(call_.registry.store(), key));
      // All at once, because retention may remove them meanwhile.
      for (const std::filesystem::path& path : paths) {
        SUREFOOT_ASSIGN_OR_RETURN(files::File file, files::File::Open(path, O_RDONLY));
        const uint64_t size = file.Size();
        parts_.push_back({path.filename(), std::move(file), size});
      }
      return SendNext();
    });
  }

  void OnWritten() override {
    Work([this] { return SendNext(); });
  }

  absl::Status SendNext() {
    if (parts_.empty()) {
      Conclude(absl::OkStatus());
      return absl::OkStatus();
    }
    Part& part = parts_.front();
    v1::RecordingPiece piece;
    piece.set_file(part.name);
    piece.set_data(part.file.Read(part.sent, std::min(proto::kPieceBytes, part.size - part.sent)));
    part.sent += piece.data().size();
    if (part.sent == part.size || piece.data().empty()) parts_.pop_front();
    WriteOut(piece, true);
    return absl::OkStatus();
  }

  std::deque<Part> parts_;
};

}  // namespace

std::shared_ptr<Reactor> HandleDownload(Call call) {
  return std::make_shared<DownloadReactor>(std::move(call));
}

}  // namespace surefoot::handlers
