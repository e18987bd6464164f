// Who gets each resource block group: weighted proportional fair, around HARQ and other traffic.
#pragma once

#include <ns3/ff-mac-sched-sap.h>
#include <ns3/lte-amc.h>
#include <ns3/lte-common.h>

#include <algorithm>
#include <array>
#include <bitset>
#include <map>
#include <vector>

namespace lmvt {
using namespace ns3;

using Groups = std::bitset<32>;

struct HarqProcess {
  Groups groups;
  bool may_repeat = false;
  int64_t free_at_ms = 0;
};

// What the station knows of a client.
struct Link {
  double weight = 1;
  double mean_bits = 0;  // received a millisecond
  int64_t queued_bytes = 0;
  std::array<uint8_t, 32> cqis{};
  std::array<HarqProcess, 8> harq;
  int64_t groups_held = 0, blocks = 0, lost_blocks = 0;  // since the span began
};

class Allocator {
 public:
  const int n_groups;
  std::map<uint16_t, Link> links;  // by RNTI
  Groups background;

  Allocator(int groups, int group_size) : n_groups(groups), block_bytes_(groups + 1) {
    const auto amc = CreateObject<LteAmc>();
    for (int count = 1; count <= groups; ++count) {
      for (int cqi = 1; cqi <= kBestCqi; ++cqi) {
        const int bits = amc->GetDlTbSizeFromMcs(amc->GetMcsFromCqi(cqi), count * group_size);
        block_bytes_[count][cqi] = bits / 8;
      }
    }
  }

  int LargestBlockBytes() const { return block_bytes_[n_groups][kBestCqi]; }

  double RateBps(const Link& link) const {
    double bytes = 0;
    for (int group = 0; group < n_groups; ++group) bytes += block_bytes_[1][link.cqis[group]];
    return bytes * 8 * 1000;
  }

  bool IsClosed(int group) const { return closed_[group]; }
  bool Owns(uint16_t rnti, int group) const { return owners_[group] == rnti; }

  // Decide this millisecond, given the HARQ feedback that has just come.
  void Plan(const std::vector<DlInfoListElement_s>& feedback) {
    ++now_ms_;
    for (auto& [rnti, link] : links) link.mean_bits *= 1 - 1 / kMeanMs;
    std::vector<Bidder> bidders = Bidders();
    const Groups repeats = SetAsideRepeats(feedback, bidders);
    closed_ = BackgroundAround(repeats);
    for (int group = 0; group < n_groups; ++group) {
      owners_[group] = closed_[group] || repeats[group] ? 0 : Award(group, bidders);
    }
  }

  void OnCqi(const CqiListElement_s& report) {
    const auto& subbands = report.m_sbMeasResult.m_higherLayerSelected;
    for (size_t group = 0; group < subbands.size(); ++group) {
      links[report.m_rnti].cqis.at(group) = subbands[group].m_sbCqi.at(0);
    }
  }

  void OnSent(const DlDciListElement_s& block) {
    Link& link = links[block.m_rnti];
    const Groups groups = block.m_rbBitmap;
    const int repeats = block.m_rv.at(0);
    link.harq.at(block.m_harqProcess) = {groups, repeats < kMaxRepeats, now_ms_ + kHarqTimeoutMs};
    link.groups_held += groups.count();
    if (repeats > 0) return;
    // RLC reports a queue that shrinks only 10 ms later.
    const int64_t taken = block.m_tbsSize.at(0) - kRlcHeaderBytes;
    link.queued_bytes -= std::clamp<int64_t>(taken, 0, link.queued_bytes);
  }

  void OnReceived(PhyReceptionStatParameters block) {
    Link& link = links[block.m_rnti];
    link.blocks += 1;
    link.lost_blocks += !block.m_correctness;
    if (block.m_correctness) link.mean_bits += block.m_size * 8 / kMeanMs;
  }

 private:
  static constexpr double kMeanMs = 3000, kLeastMeanBits = 1;
  static constexpr int kBestCqi = 15;
  static constexpr int kMaxRepeats = 3, kHarqTimeoutMs = 12, kRlcHeaderBytes = 2;  // as in ns-3

  struct Bidder {
    uint16_t rnti;
    const Link* link;
    double priority;
    bool done = false;
    int groups = 0, worst_cqi = kBestCqi;
  };

  std::vector<Bidder> Bidders() const {
    std::vector<Bidder> bidders;
    for (const auto& [rnti, link] : links) {
      if (link.queued_bytes == 0) continue;
      bidders.push_back({rnti, &link, link.weight / std::max(link.mean_bits, kLeastMeanBits)});
    }
    return bidders;
  }

  // ns-3 sends a client no new block beside a repeat, nor while all its processes are busy.
  Groups SetAsideRepeats(const std::vector<DlInfoListElement_s>& feedback,
                         std::vector<Bidder>& bidders) {
    Groups repeats;
    for (const auto& news : feedback) {
      HarqProcess& process = links[news.m_rnti].harq.at(news.m_harqProcessId);
      if (news.m_harqStatus.at(0) == DlInfoListElement_s::NACK && process.may_repeat) {
        repeats |= process.groups;
        for (Bidder& bidder : bidders) bidder.done |= bidder.rnti == news.m_rnti;
      } else {
        process.free_at_ms = now_ms_;
      }
    }
    const auto busy = [&](const HarqProcess& process) { return process.free_at_ms > now_ms_; };
    for (Bidder& bidder : bidders) {
      bidder.done |= std::all_of(bidder.link->harq.begin(), bidder.link->harq.end(), busy);
    }
    return repeats;
  }

  // Other traffic steps aside for a repeat, and takes as many groups elsewhere. Otherwise ns-3
  // could find no room for the repeat, and would then send it twice, on groups that are taken.
  Groups BackgroundAround(Groups repeats) const {
    Groups taken = background & ~repeats;
    for (int group = 0; group < n_groups && taken.count() < background.count(); ++group) {
      if (!repeats[group]) taken.set(group);
    }
    return taken;
  }

  // The winner's RNTI, or 0. It bids no more once its block holds all its queue.
  uint16_t Award(int group, std::vector<Bidder>& bidders) const {
    Bidder* winner = nullptr;
    double best = 0;
    for (Bidder& bidder : bidders) {
      const double bid = bidder.priority * block_bytes_[1][bidder.link->cqis[group]];
      if (!bidder.done && bid > best) best = bid, winner = &bidder;
    }
    if (!winner) return 0;
    winner->worst_cqi = std::min<int>(winner->worst_cqi, winner->link->cqis[group]);
    const int bytes = block_bytes_[++winner->groups][winner->worst_cqi];
    winner->done = bytes - kRlcHeaderBytes >= winner->link->queued_bytes;
    return winner->rnti;
  }

  std::vector<std::array<int, kBestCqi + 1>> block_bytes_;  // by count of groups, and CQI
  std::array<uint16_t, 32> owners_{};
  Groups closed_;
  int64_t now_ms_ = 0;
};

}  // namespace lmvt
