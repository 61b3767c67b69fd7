#include "client/bridge/bus.h"

#include <dds/dds.h>
#include <dds/ddsi/ddsi_serdata.h>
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

Qos QosOf(bool reliable, bool latched) {
  Qos qos(dds_create_qos(), dds_delete_qos);
  dds_qset_reliability(qos.get(), reliable ? DDS_RELIABILITY_RELIABLE : DDS_RELIABILITY_BEST_EFFORT,
                       0);
  dds_qset_durability(qos.get(),
                      latched ? DDS_DURABILITY_TRANSIENT_LOCAL : DDS_DURABILITY_VOLATILE);
  dds_qset_history(qos.get(), DDS_HISTORY_KEEP_LAST, kDepth);
  return qos;
}

absl::Status Check(dds_return_t result, const std::string& what) {
  return result >= 0 ? absl::OkStatus()
                     : base::BadInput(what, ": DDS refuses it (", dds_strretcode(result), ").");
}

absl::Status CheckInterface(const std::string& name) {
  std::vector<std::string> names;
  struct if_nameindex* all = if_nameindex();
  for (const auto* each = all; each != nullptr && each->if_index != 0; ++each)
    names.emplace_back(each->if_name);
  if (all != nullptr) if_freenameindex(all);
  if (std::ranges::count(names, name) > 0 && name.find_first_of("<>&\"'$,") == std::string::npos)
    return absl::OkStatus();
  return base::BadInput(
      "--interface ", name,
      ": this computer has none of that name. Give one of: ", absl::StrJoin(names, ", "), ".");
}

// Loopback may have no multicast, so there the other programs' well-known ports are tried too. The
// buffer holds a few scans, where the system allows that much.
std::string Settings(const std::string& interface) {
  return absl::StrCat(
      "<General><Interfaces><NetworkInterface name=\"", interface,
      "\" multicast=\"true\"/></Interfaces><AllowMulticast>",
      "true</AllowMulticast></General><Internal><SocketReceiveBufferSize max=\"16MiB\"/></Internal>"
      "<Discovery><ParticipantIndex>auto</ParticipantIndex><MaxAutoParticipantIndex>100</"
      "MaxAutoParticipantIndex>",
      interface == "lo"
          ? "<Peers><Peer address=\"127.0.0.1\"/></Peers><SPDPInterval>1 s</SPDPInterval>"
          : "",
      "</Discovery>");
}

}  // namespace

Bus::Subscription::~Subscription() {
  if (reader_ > 0) dds_delete(reader_);
}

void Bus::Publisher::Write(std::string_view bytes) const {
  const RawSample sample = bytes;
  dds_write(writer, &sample);
}

absl::StatusOr<std::unique_ptr<Bus>> Bus::Open(const std::string& interface, int domain) {
  SUREFOOT_RETURN_IF_ERROR(CheckInterface(interface));
  std::unique_ptr<Bus> bus(new Bus());
  bus->domain_ = dds_create_domain(domain, Settings(interface).c_str());
  if (bus->domain_ < 0)
    return absl::UnavailableError(
        absl::StrCat("--interface ", interface,
                     ": DDS cannot use it. Check that it is up, and has an IPv4 address."));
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
      dds_reliability_kind_t reliability = DDS_RELIABILITY_RELIABLE;
      dds_durability_kind_t durability = DDS_DURABILITY_VOLATILE;
      dds_qget_reliability(found.qos, &reliability, nullptr);
      dds_qget_durability(found.qos, &durability);
      std::string type = absl::StrReplaceAll(found.type_name, {{"::msg::dds_::", "/"}});
      if (type.ends_with('_')) type.pop_back();
      publishers_[info.instance_handle] = {
          found.topic_name + 2,
          {type, reliability == DDS_RELIABILITY_RELIABLE, durability != DDS_DURABILITY_VOLATILE}};
    }
  }
  std::map<std::string, Offer> offers;
  for (const auto& [handle, publisher] : publishers_) {
    Offer& offer = offers.insert(publisher).first->second;
    offer.reliable = offer.reliable && publisher.second.reliable;
    offer.latched = offer.latched && publisher.second.latched;
  }
  return offers;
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
      if (info.valid_data) (*static_cast<Subscription::Take*>(taker))(BytesOf(*data));
    }
  });
  subscription->reader_ = dds_create_reader(
      participant_, entity, QosOf(offer.reliable, offer.latched).get(), listener.get());
  SUREFOOT_RETURN_IF_ERROR(Check(subscription->reader_, "reading " + topic));
  return subscription;
}

absl::StatusOr<Bus::Publisher> Bus::Advertise(const std::string& topic, const std::string& type) {
  SUREFOOT_ASSIGN_OR_RETURN(const int32_t entity, Topic(topic, type));
  const Publisher publisher = {
      dds_create_writer(participant_, entity, QosOf(true, false).get(), nullptr)};
  SUREFOOT_RETURN_IF_ERROR(Check(publisher.writer, "writing " + topic));
  return publisher;
}

}  // namespace surefoot::bridge
