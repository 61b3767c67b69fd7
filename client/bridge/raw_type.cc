#include "client/bridge/raw_type.h"

#include <dds/dds.h>
#include <dds/ddsi/ddsi_serdata.h>
#include <dds/ddsi/ddsi_sertype.h>
#include <dds/ddsi/q_radmin.h>

#include <cstring>

namespace surefoot::bridge {
namespace {

struct RawData : ddsi_serdata {
  std::string bytes;
};

const std::string& Bytes(const ddsi_serdata* data) {
  return static_cast<const RawData*>(data)->bytes;
}

RawData* NewData(const ddsi_sertype* type, ddsi_serdata_kind kind) {
  auto* data = new RawData();
  ddsi_serdata_init(data, type, kind);
  return data;
}

// Fragments may overlap.
ddsi_serdata* FromFragments(const ddsi_sertype* type, ddsi_serdata_kind kind,
                            const nn_rdata* fragment, size_t size) {
  RawData* data = NewData(type, kind);
  data->bytes.reserve(size);
  for (; fragment != nullptr; fragment = fragment->nextfrag) {
    const size_t have = data->bytes.size();
    if (fragment->maxp1 <= have || fragment->min > have) continue;
    const auto* payload = reinterpret_cast<const char*>(
        NN_RMSG_PAYLOADOFF(fragment->rmsg, NN_RDATA_PAYLOAD_OFF(fragment)));
    data->bytes.append(payload + (have - fragment->min), fragment->maxp1 - have);
  }
  return data;
}

ddsi_serdata* FromPieces(const ddsi_sertype* type, ddsi_serdata_kind kind, ddsrt_msg_iovlen_t count,
                         const ddsrt_iovec_t* pieces, size_t /*size*/) {
  RawData* data = NewData(type, kind);
  for (size_t i = 0; i < count; ++i)
    data->bytes.append(static_cast<const char*>(pieces[i].iov_base), pieces[i].iov_len);
  return data;
}

ddsi_serdata* FromSample(const ddsi_sertype* type, ddsi_serdata_kind kind, const void* sample) {
  RawData* data = NewData(type, kind);
  if (kind == SDK_DATA) data->bytes = *static_cast<const RawSample*>(sample);
  // The wire carries whole words.
  data->bytes.resize((data->bytes.size() + 3) / 4 * 4);
  return data;
}

ddsi_serdata_ops DataOperations() {
  ddsi_serdata_ops ops = {};
  ops.eqkey = [](const ddsi_serdata*, const ddsi_serdata*) { return true; };
  ops.get_size = [](const ddsi_serdata* data) { return static_cast<uint32_t>(Bytes(data).size()); };
  ops.from_ser = FromFragments;
  ops.from_ser_iov = FromPieces;
  ops.from_keyhash = [](const ddsi_sertype* type, const ddsi_keyhash*) -> ddsi_serdata* {
    return NewData(type, SDK_KEY);
  };
  ops.from_sample = FromSample;
  ops.to_ser = [](const ddsi_serdata* data, size_t offset, size_t size, void* to) {
    Bytes(data).copy(static_cast<char*>(to), size, offset);
  };
  ops.to_ser_ref = [](const ddsi_serdata* data, size_t offset, size_t size, ddsrt_iovec_t* piece) {
    *piece = {const_cast<char*>(Bytes(data).data()) + offset, size};
    return ddsi_serdata_ref(data);
  };
  ops.to_ser_unref = [](ddsi_serdata* data, const ddsrt_iovec_t*) { ddsi_serdata_unref(data); };
  ops.to_sample = [](const ddsi_serdata*, void*, void**, void*) { return false; };
  ops.to_untyped = [](const ddsi_serdata* data) -> ddsi_serdata* {
    RawData* key = NewData(data->type, SDK_KEY);
    key->type = nullptr;
    return key;
  };
  ops.untyped_to_sample = [](const ddsi_sertype*, const ddsi_serdata*, void*, void**, void*) {
    return true;
  };
  ops.free = [](ddsi_serdata* data) { delete static_cast<RawData*>(data); };
  ops.print = [](const ddsi_sertype*, const ddsi_serdata*, char* text, size_t) -> size_t {
    return text[0] = 0;
  };
  ops.get_keyhash = [](const ddsi_serdata*, ddsi_keyhash* hash, bool) { *hash = {}; };
  return ops;
}

// Samples are only ever taken as bytes, so those that Cyclone would make hold nothing.
ddsi_sertype_ops TypeOperations() {
  ddsi_sertype_ops ops = {ddsi_sertype_v0};
  ops.free = [](ddsi_sertype* type) {
    ddsi_sertype_fini(type);
    delete type;
  };
  ops.zero_samples = [](const ddsi_sertype*, void*, size_t) {};
  ops.realloc_samples = [](void** samples, const ddsi_sertype*, void*, size_t, size_t count) {
    std::memset(samples, 0, count * sizeof(void*));
  };
  ops.free_samples = [](const ddsi_sertype*, void**, size_t, dds_free_op_t) {};
  ops.equal = [](const ddsi_sertype*, const ddsi_sertype*) { return true; };
  ops.hash = [](const ddsi_sertype*) { return uint32_t{0}; };
  return ops;
}

}  // namespace

ddsi_sertype* NewRawType(const std::string& name) {
  static const ddsi_sertype_ops kTypeOperations = TypeOperations();
  static const ddsi_serdata_ops kDataOperations = DataOperations();
  auto* type = new ddsi_sertype();
  ddsi_sertype_init_flags(type, name.c_str(), &kTypeOperations, &kDataOperations,
                          DDSI_SERTYPE_FLAG_TOPICKIND_NO_KEY);
  return type;
}

std::string_view BytesOf(const ddsi_serdata& data) { return Bytes(&data); }

}  // namespace surefoot::bridge
