#include "client/bridge/bus.h"

#include <dds/dds.h>
#include <dds/ddsi/ddsi_serdata.h>
#include <ifaddrs.h>
#include <net/if.h>

#include <cstring>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/bridge/raw_type.h"
#include "core/base/status.h"

namespace surefoot::bridge {
namespace {

using Qos = std::unique_ptr<dds_qos_t, decltype(&dds_delete_qos)>;

// Enough for the static transforms of many publishers, and for a reader that hiccups.
constexpr int kDepth = 100;
constexpr int kFewDepth = 4;

constexpr std::string_view kTypeHashKey = "typehash=";

// Since Jazzy, ROS 2 warns of a reader or a writer that has no type hash in its user data.
Qos QosOf(const Bus::Offer& offer, int depth) {
  Qos qos(dds_create_qos(), dds_delete_qos);
  dds_qset_reliability(qos.get(),
                       offer.reliable ? DDS_RELIABILITY_RELIABLE : DDS_RELIABILITY_BEST_EFFORT, 0);
  dds_qset_durability(qos.get(),
                      offer.latched ? DDS_DURABILITY_TRANSIENT_LOCAL : DDS_DURABILITY_VOLATILE);
  dds_qset_history(qos.get(), DDS_HISTORY_KEEP_LAST, depth);
  dds_qset_ignorelocal(qos.get(), DDS_IGNORELOCAL_PARTICIPANT);
  const std::string user_data = absl::StrCat(std::string(kTypeHashKey), offer.type_hash, ";");
  if (!offer.type_hash.empty()) dds_qset_userdata(qos.get(), user_data.data(), user_data.size());
  return qos;
}

Bus::Offer OfferOf(const dds_builtintopic_endpoint_t& writer) {
  dds_reliability_kind_t reliability = DDS_RELIABILITY_RELIABLE;
  dds_durability_kind_t durability = DDS_DURABILITY_VOLATILE;
  dds_qget_reliability(writer.qos, &reliability, nullptr);
  dds_qget_durability(writer.qos, &durability);
  Bus::Offer offer = {.type = absl::StrReplaceAll(writer.type_name, {{"::msg::dds_::", "/"}}),
                      .reliable = reliability == DDS_RELIABILITY_RELIABLE,
                      .latched = durability != DDS_DURABILITY_VOLATILE};
  if (offer.type.ends_with('_')) offer.type.pop_back();
  void* data = nullptr;
  size_t size = 0;
  dds_qget_userdata(writer.qos, &data, &size);
  const std::string_view user_data(static_cast<const char*>(data), size);
  if (const size_t key = user_data.find(kTypeHashKey); key != std::string_view::npos) {
    const std::string_view rest = user_data.substr(key + kTypeHashKey.size());
    offer.type_hash = rest.substr(0, rest.find(';'));
  }
  dds_free(data);
  return offer;
}

// Its first 12 bytes are its program's, and `ros2 topic info --verbose` shows them in the GID.
std::string GidOf(const dds_guid_t& guid) {
  constexpr size_t kPrefixBytes = 12;
  return absl::StrJoin(std::span(guid.v).first(kPrefixBytes), ".",
                       [](std::string* text, uint8_t byte) {
                         absl::StrAppend(text, absl::Hex(byte, absl::kZeroPad2));
                       });
}

absl::Status Check(dds_return_t result, const std::string& what) {
  return result >= 0 ? absl::OkStatus()
                     : base::BadInput(what, ": DDS refuses it (", dds_strretcode(result), ").");
}

bool IsUsable(const std::string& name) {
  ifaddrs* all = nullptr;
  bool usable = false;
  if (getifaddrs(&all) != 0) return false;
  for (const ifaddrs* each = all; each != nullptr; each = each->ifa_next) {
    usable = usable || (each->ifa_name == name && (each->ifa_flags & IFF_UP) != 0 &&
                        each->ifa_addr != nullptr && each->ifa_addr->sa_family == AF_INET);
  }
  freeifaddrs(all);
  return usable;
}

absl::Status Unusable(const std::string& name) {
  return absl::UnavailableError(absl::StrCat(
      "--interface ", name, ": DDS cannot use it. Check that it is up, and has an IPv4 address."));
}

absl::Status CheckInterface(const std::string& name) {
  std::vector<std::string> names;
  struct if_nameindex* all = if_nameindex();
  for (const auto* each = all; each != nullptr && each->if_index != 0; ++each)
    names.emplace_back(each->if_name);
  if (all != nullptr) if_freenameindex(all);
  if (std::ranges::count(names, name) > 0 && name.find_first_of("<>&\"'$,") == std::string::npos)
    return IsUsable(name) ? absl::OkStatus() : Unusable(name);
  return base::BadInput(
      "--interface ", name,
      ": this computer has none of that name. Give one of: ", absl::StrJoin(names, ", "), ".");
}

// Only discovery uses multicast, which Wi-Fi carries slowly and without retries. Loopback may have
// none, so there the other programs' well-known ports are tried too. The buffer holds a few scans,
// where the system allows that much.
std::string Settings(const std::vector<std::string>& interfaces, const std::string& users) {
  std::string list;
  for (const std::string& name : interfaces)
    absl::StrAppend(&list, "<NetworkInterface name=\"", name,
                    name == "lo" ? "\" multicast=\"true\"/>" : "\"/>");
  return absl::StrCat(
      "<General><Interfaces>", list, "</Interfaces><AllowMulticast>spdp</AllowMulticast></General>",
      "<Internal><SocketReceiveBufferSize max=\"16MiB\"/></Internal>",
      "<Discovery><ParticipantIndex>auto</ParticipantIndex>",
      "<MaxAutoParticipantIndex>100</MaxAutoParticipantIndex>",
      std::ranges::count(interfaces, "lo") > 0
          ? "<Peers><Peer address=\"127.0.0.1\"/></Peers><SPDPInterval>1 s</SPDPInterval>"
          : "",
      "</Discovery>", users.empty() ? "" : ",", users);
}

// Cyclone refuses an interface that is listed twice, and has no call that says which ones the
// user's settings list; Unitree's set-up script lists the robot's. So ours are tried all together,
// then each without one, and last not at all. Only that last refusal is shown.
dds_entity_t CreateDomain(int domain, const std::vector<std::string>& interfaces,
                          const std::string& users) {
  if (users.empty()) return dds_create_domain(domain, Settings(interfaces, users).c_str());
  dds_set_log_sink([](void*, const dds_log_data_t*) {}, nullptr);
  dds_entity_t created = dds_create_domain(domain, Settings(interfaces, users).c_str());
  for (size_t i = 0; created < 0 && i < interfaces.size(); ++i) {
    std::vector<std::string> others = interfaces;
    std::erase(others, interfaces[i]);
    created = dds_create_domain(domain, Settings(others, users).c_str());
  }
  dds_set_log_sink(nullptr, nullptr);
  return created > 0 ? created : dds_create_domain(domain, Settings({}, users).c_str());
}

}  // namespace

Bus::Subscription::~Subscription() {
  if (reader_ > 0) dds_delete(reader_);
}

bool Bus::Publisher::Write(std::string_view bytes) const {
  const RawSample sample = bytes;
  return dds_write(writer, &sample) == DDS_RETCODE_OK;
}

bool Bus::Publisher::HasReaders() const {
  return dds_get_matched_subscriptions(writer, nullptr, 0) > 0;
}

absl::StatusOr<std::unique_ptr<Bus>> Bus::Open(const std::vector<std::string>& interfaces,
                                               int domain) {
  for (const std::string& name : interfaces) SUREFOOT_RETURN_IF_ERROR(CheckInterface(name));
  const char* uri = std::getenv("CYCLONEDDS_URI");
  const std::string users = uri != nullptr ? uri : "";
  std::unique_ptr<Bus> bus(new Bus());
  bus->domain_ = CreateDomain(domain, interfaces, users);
  if (bus->domain_ < 0 && !users.empty())
    return base::BadInput(
        "CYCLONEDDS_URI: DDS cannot use it, for the reason above. Mend it, or unset it.");
  if (bus->domain_ < 0) return Unusable(absl::StrJoin(interfaces, ","));
  // ROS 2 takes a participant without this for one of its own nodes that has not been named yet.
  constexpr std::string_view kUserData = "enclave=/;";
  const Qos qos(dds_create_qos(), dds_delete_qos);
  dds_qset_userdata(qos.get(), kUserData.data(), kUserData.size());
  SUREFOOT_RETURN_IF_ERROR(
      Check(bus->participant_ = dds_create_participant(domain, qos.get(), nullptr), "--domain"));
  SUREFOOT_RETURN_IF_ERROR(Check(
      bus->discovery_ =
          dds_create_reader(bus->participant_, DDS_BUILTIN_TOPIC_DCPSPUBLICATION, nullptr, nullptr),
      "discovery"));
  return bus;
}

Bus::~Bus() {
  if (domain_ > 0) dds_delete(domain_);
}

std::map<std::string, Bus::Offer> Bus::Offers() {
  dds_guid_t own = {};
  dds_get_guid(participant_, &own);
  dds_sample_info_t info;
  for (void* sample = nullptr; dds_take(discovery_, &sample, &info, 1, 1) > 0;
       dds_return_loan(discovery_, &sample, 1), sample = nullptr) {
    const auto& found = *static_cast<const dds_builtintopic_endpoint_t*>(sample);
    if (info.instance_state != DDS_IST_ALIVE) {
      publishers_.erase(info.instance_handle);
    } else if (info.valid_data && std::string_view(found.topic_name).starts_with("rt/") &&
               std::memcmp(&found.participant_key, &own, sizeof own) != 0) {
      publishers_[info.instance_handle] = {found.topic_name + 2, OfferOf(found), GidOf(found.key)};
    }
  }
  std::map<std::string, Offer> offers;
  for (const auto& [handle, publisher] : publishers_) {
    Offer& offer = offers.emplace(publisher.topic, publisher.offer).first->second;
    offer.reliable = offer.reliable && publisher.offer.reliable;
    offer.latched = offer.latched && publisher.offer.latched;
  }
  return offers;
}

std::string Bus::NameOf(uint64_t publisher) const {
  const auto found = publishers_.find(publisher);
  return found != publishers_.end() ? found->second.name : "one that has left";
}

absl::StatusOr<int32_t> Bus::Topic(const std::string& topic, const std::string& type) {
  int32_t& entity = topics_[{topic, type}];
  if (entity > 0) return entity;
  ddsi_sertype* raw = NewRawType(absl::StrReplaceAll(type, {{"/", "::msg::dds_::"}}) + "_");
  entity = dds_create_topic_sertype(participant_, ("rt" + topic).c_str(), &raw, nullptr, nullptr,
                                    nullptr);
  if (entity < 0) ddsi_sertype_free(raw);
  SUREFOOT_RETURN_IF_ERROR(Check(entity, "the topic " + topic));
  return entity;
}

absl::StatusOr<std::unique_ptr<Bus::Subscription>> Bus::Subscribe(const std::string& topic,
                                                                  const Offer& offer,
                                                                  Subscription::Take take) {
  SUREFOOT_ASSIGN_OR_RETURN(const int32_t entity, Topic(topic, offer.type));
  auto subscription = std::make_unique<Subscription>();
  subscription->take_ = std::move(take);
  const std::unique_ptr<dds_listener_t, decltype(&dds_delete_listener)> listener(
      dds_create_listener(&subscription->take_), dds_delete_listener);
  dds_lset_data_available(listener.get(), [](dds_entity_t reader, void* taker) {
    dds_sample_info_t info;
    for (ddsi_serdata* data = nullptr; dds_takecdr(reader, &data, 1, &info, DDS_ANY_STATE) > 0;
         ddsi_serdata_unref(data)) {
      if (info.valid_data)
        (*static_cast<Subscription::Take*>(taker))(BytesOf(*data), info.publication_handle);
    }
  });
  subscription->reader_ =
      dds_create_reader(participant_, entity, QosOf(offer, kDepth).get(), listener.get());
  SUREFOOT_RETURN_IF_ERROR(Check(subscription->reader_, "reading " + topic));
  return subscription;
}

absl::StatusOr<Bus::Publisher> Bus::Advertise(const std::string& topic,
                                              const ros::MessageType& type, History history) {
  SUREFOOT_ASSIGN_OR_RETURN(const int32_t entity, Topic(topic, type.name));
  const Offer offer = {.latched = history == History::kLatched, .type_hash = type.hash};
  const int depth = history == History::kMany ? kDepth : history == History::kFew ? kFewDepth : 1;
  const Publisher publisher = {
      dds_create_writer(participant_, entity, QosOf(offer, depth).get(), nullptr)};
  SUREFOOT_RETURN_IF_ERROR(Check(publisher.writer, "writing " + topic));
  return publisher;
}

}  // namespace surefoot::bridge
