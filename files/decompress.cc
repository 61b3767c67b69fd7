#include "files/decompress.h"

#include <bzlib.h>
#include <lz4frame.h>
#include <zstd.h>

#include "absl/cleanup/cleanup.h"
#include "core/base/status.h"

namespace surefoot::files {
namespace {

using Take = std::function<bool(std::string_view)>;

struct Progress {
  size_t read = 0;
  size_t written = 0;
  bool failed = false;
  bool ended = false;  // A frame.
};

template <typename Step>
bool Pump(std::string_view data, const Take& take, Step step) {
  std::string piece(size_t{1} << 17, '\0');
  while (true) {
    const Progress progress = step(data, piece);
    if (progress.failed || !take(std::string_view(piece).substr(0, progress.written))) return false;
    data.remove_prefix(progress.read);
    if (progress.ended && data.empty()) return true;
    if (progress.read == 0 && progress.written == 0) return false;
  }
}

bool Bz2(std::string_view data, const Take& take) {
  bz_stream stream = {};
  if (BZ2_bzDecompressInit(&stream, 0, 0) != BZ_OK) return false;
  const absl::Cleanup end = [&] { BZ2_bzDecompressEnd(&stream); };
  return Pump(data, take, [&](std::string_view in, std::string& out) {
    stream.next_in = const_cast<char*>(in.data());
    stream.avail_in = static_cast<unsigned>(in.size());
    stream.next_out = out.data();
    stream.avail_out = static_cast<unsigned>(out.size());
    const int code = BZ2_bzDecompress(&stream);
    return Progress{in.size() - stream.avail_in, out.size() - stream.avail_out, code < 0,
                    code == BZ_STREAM_END};
  });
}

bool Lz4(std::string_view data, const Take& take) {
  LZ4F_dctx* context = nullptr;
  if (LZ4F_isError(LZ4F_createDecompressionContext(&context, LZ4F_VERSION)) != 0) return false;
  const absl::Cleanup end = [&] { LZ4F_freeDecompressionContext(context); };
  return Pump(data, take, [&](std::string_view in, std::string& out) {
    size_t read = in.size();
    size_t written = out.size();
    const size_t code = LZ4F_decompress(context, out.data(), &written, in.data(), &read, nullptr);
    return Progress{read, written, LZ4F_isError(code) != 0, code == 0};
  });
}

bool Zstd(std::string_view data, const Take& take) {
  ZSTD_DCtx* context = ZSTD_createDCtx();
  const absl::Cleanup end = [&] { ZSTD_freeDCtx(context); };
  return Pump(data, take, [&](std::string_view in, std::string& out) {
    ZSTD_inBuffer from = {in.data(), in.size(), 0};
    ZSTD_outBuffer to = {out.data(), out.size(), 0};
    const size_t code = ZSTD_decompressStream(context, &to, &from);
    return Progress{from.pos, to.pos, ZSTD_isError(code) != 0, code == 0};
  });
}

}  // namespace

absl::StatusOr<bool> Decompress(std::string_view format, std::string_view data, const Take& take) {
  if (format == "bz2") return Bz2(data, take);
  if (format == "lz4") return Lz4(data, take);
  if (format == "zstd") return Zstd(data, take);
  return base::BadInput("it is compressed with '", std::string(format.substr(0, 20)),
                        "'. Convert it to bz2, lz4, zstd or none.");
}

absl::StatusOr<bool> Decompress(std::string_view format, std::string_view data, std::string& out) {
  out.clear();
  return Decompress(format, data, [&](std::string_view piece) {
    if (out.size() + piece.size() > kMaxBlockBytes) return false;
    out += piece;
    return true;
  });
}

}  // namespace surefoot::files
