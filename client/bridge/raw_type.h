// A DDS type whose samples are their bytes, so that one set of decoders serves bags and the bus.
#pragma once

#include <string>
#include <string_view>

struct ddsi_serdata;
struct ddsi_sertype;

namespace surefoot::bridge {

// For dds_create_topic_sertype, which takes it over. It has no key, and sends no type information.
ddsi_sertype* NewRawType(const std::string& name);

// What dds_write takes for such a topic. The bytes begin with their encoding's header.
using RawSample = std::string_view;

// Of a sample from dds_takecdr.
std::string_view BytesOf(const ddsi_serdata& data);

}  // namespace surefoot::bridge
