// A video's bytes on their way from the server to one player, over ns-3's simulated sockets.
#pragma once

#include <ns3/inet-socket-address.h>
#include <ns3/node.h>
#include <ns3/packet.h>
#include <ns3/socket.h>
#include <ns3/tcp-socket-factory.h>
#include <ns3/udp-socket-factory.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace lmvt {
using namespace ns3;

constexpr int64_t kPacketBytes = 1400;  // of video, so without headers

class Flow {
 public:
  virtual ~Flow() = default;
  virtual bool IsOpen() const { return true; }

  // Called each millisecond. The bytes in flight count against `wanted_bytes`.
  virtual void Feed(int64_t wanted_bytes, int64_t queued_bytes) = 0;

  int64_t TakeArrivedBytes() { return std::exchange(arrived_, 0); }

  // What is in flight no longer counts as such, and is thrown away if it arrives.
  void WriteOff() { settled_ = sent_; }

 protected:
  Flow(TypeId protocol, Ptr<Node> server, Ptr<Node> client)
      : server_(Socket::CreateSocket(server, protocol)),
        client_(Socket::CreateSocket(client, protocol)) {
    client_->Bind(InetSocketAddress(Ipv4Address::GetAny(), kPort));
    server_->Bind();
  }

  int64_t InFlight() const { return sent_ - settled_; }

  // `bytes` have come, which end at the stream's offset `end`. Any gap before them is lost.
  void Arrive(int64_t bytes, int64_t end) {
    arrived_ += std::clamp<int64_t>(end - settled_, 0, bytes);
    settled_ = std::max(settled_, end);
  }

  static constexpr uint16_t kPort = 80;
  Ptr<Socket> server_, client_;
  int64_t sent_ = 0;

 private:
  int64_t settled_ = 0;  // the offset up to which all has arrived, or is given up
  int64_t arrived_ = 0;
};

// An ideal sender: it sees the station's queue and the player's losses, without delay.
class UdpFlow : public Flow {
 public:
  UdpFlow(Ptr<Node> server, Ptr<Node> client, Ipv4Address address, int64_t largest_block_bytes)
      : Flow(UdpSocketFactory::GetTypeId(), server, client),
        full_queue_bytes_(2 * largest_block_bytes) {
    client_->SetRecvCallback(MakeCallback(&UdpFlow::Receive, this));
    server_->Connect(InetSocketAddress(address, kPort));
  }

  void Feed(int64_t wanted_bytes, int64_t queued_bytes) override {
    idle_ms_ = queued_bytes > 0 ? 0 : idle_ms_ + 1;
    if (idle_ms_ > kLossTimeoutMs) WriteOff();
    while (InFlight() < wanted_bytes && queued_bytes < full_queue_bytes_) {
      queued_bytes += Send(std::min(wanted_bytes - InFlight(), kPacketBytes));
    }
  }

 private:
  // No gap shows that the last packets were lost. This outlasts HARQ and RLC's reordering.
  static constexpr int kLossTimeoutMs = 150;

  // A packet begins with the offset of its end.
  int64_t Send(int64_t bytes) {
    uint8_t payload[kPacketBytes] = {};
    bytes = std::max<int64_t>(bytes, sizeof sent_);
    sent_ += bytes;
    std::memcpy(payload, &sent_, sizeof sent_);
    server_->Send(payload, bytes, 0);
    idle_ms_ = 0;
    return bytes;
  }

  void Receive(Ptr<Socket> socket) {
    while (const Ptr<Packet> packet = socket->Recv()) {
      int64_t end = 0;
      packet->CopyData(reinterpret_cast<uint8_t*>(&end), sizeof end);
      Arrive(packet->GetSize(), end);
    }
  }

  // Two blocks, as packets sent now reach the station only after it has filled the next one.
  const int64_t full_queue_bytes_;
  int idle_ms_ = 0;
};

// One lasting connection, whose pace is left to ns-3's TCP.
class TcpFlow : public Flow {
 public:
  TcpFlow(Ptr<Node> server, Ptr<Node> client, Ipv4Address address)
      : Flow(TcpSocketFactory::GetTypeId(), server, client) {
    client_->Listen();
    client_->SetAcceptCallback(MakeNullCallback<bool, Ptr<Socket>, const Address&>(),
                               MakeCallback(&TcpFlow::Accept, this));
    server_->Connect(InetSocketAddress(address, kPort));
  }

  bool IsOpen() const override { return open_; }

  void Feed(int64_t wanted_bytes, int64_t) override {
    const int64_t bytes = std::min<int64_t>(wanted_bytes - InFlight(), server_->GetTxAvailable());
    if (bytes <= 0) return;
    NS_ABORT_MSG_IF(server_->Send(Create<Packet>(bytes)) < 0, "A TCP connection broke.");
    sent_ += bytes;
  }

 private:
  void Accept(Ptr<Socket> socket, const Address&) {
    socket->SetRecvCallback(MakeCallback(&TcpFlow::Receive, this));
    open_ = true;
  }

  void Receive(Ptr<Socket> socket) {
    while (socket->GetRxAvailable() > 0) {
      const int64_t bytes = socket->Recv()->GetSize();
      Arrive(bytes, received_ += bytes);
    }
  }

  bool open_ = false;
  int64_t received_ = 0;
};

}  // namespace lmvt
