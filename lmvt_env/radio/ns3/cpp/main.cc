// Plays one LTE cell in ns-3, a span of milliseconds at a time, for downlink.py.
//
// A span comes on standard input: its length, a `Request` for each client, a word of background
// groups for each millisecond, and the SNRs as (milliseconds, clients, resource blocks). The
// answer is a `Report` for each client.
#include "cell.h"
#include "parent.h"

namespace lmvt {

void BeginSpan(Client& client, const Request& request) {
  Link& link = *client.link;
  link.weight = request.weight;
  link.groups_held = link.blocks = link.lost_blocks = 0;
  if (request.new_viewer) {
    link.mean_bits = 0;
    client.flow->WriteOff();
  }
}

void Feed(Client& client, const Request& request, const Report& report, int64_t ms) {
  const int64_t bits = ms < request.ready_ms ? 0 : request.wanted_bits - report.delivered_bits;
  client.flow->Feed(bits / 8 + (bits % 8 > 0), client.link->queued_bytes);
}

// What the player has no room for is padding, or is no longer wanted.
void Collect(Client& client, const Request& request, Report& report, int64_t ms) {
  const int64_t room_bits = request.wanted_bits - report.delivered_bits;
  const int64_t bits = std::min(8 * client.flow->TakeArrivedBytes(), room_bits);
  if (bits <= 0) return;
  report.delivered_bits += bits;
  report.last_ms = ms + 1;
}

void EndSpan(const Link& link, const Allocator& allocator, Report& report, int64_t n_ms) {
  report.blocks = link.blocks;
  report.lost_blocks = link.lost_blocks;
  report.rate_bps = allocator.RateBps(link);
  report.group_share = static_cast<double>(link.groups_held) / (allocator.n_groups * n_ms);
}

void PlaySpan(Cell& cell, Parent& parent, int resource_blocks) {
  auto& clients = cell.clients;
  const size_t n = clients.size();
  const int64_t n_ms = parent.Read<int64_t>(1)[0];
  const auto requests = parent.Read<Request>(n);
  const auto background = parent.Read<int64_t>(n_ms);
  const auto snrs = parent.Read<float>(n_ms * n * resource_blocks);
  std::vector<Report> reports(n);

  for (size_t i = 0; i < n; ++i) BeginSpan(clients[i], requests[i]);
  for (int64_t ms = 0; ms < n_ms; ++ms) {
    cell.allocator.background = background[ms];
    cell.channel->snrs = &snrs[ms * n * resource_blocks];
    for (size_t i = 0; i < n; ++i) Feed(clients[i], requests[i], reports[i], ms);
    RunOneMs();
    for (size_t i = 0; i < n; ++i) Collect(clients[i], requests[i], reports[i], ms);
  }
  for (size_t i = 0; i < n; ++i) EndSpan(*clients[i].link, cell.allocator, reports[i], n_ms);
  parent.Write(reports);
}

}  // namespace lmvt

int main(int argc, char** argv) {
  lmvt::Settings settings;
  int parent_pid = getppid();
  ns3::CommandLine flags;  // it takes ns-3's own too, such as --RngRun
  flags.AddValue("parent", "the process to exit with", parent_pid);
  flags.AddValue("clients", "how many there are", settings.n_clients);
  flags.AddValue("blocks", "the bandwidth, in resource blocks", settings.resource_blocks);
  flags.AddValue("group", "resource blocks a group", settings.group_size);
  flags.AddValue("tcp", "TCP in place of UDP", settings.tcp);
  flags.AddValue("weights", "schedule by weights, in place of ns-3's rule", settings.by_weights);
  flags.Parse(argc, argv);

  lmvt::Parent parent(parent_pid);
  lmvt::Cell cell(settings);
  while (true) lmvt::PlaySpan(cell, parent, settings.resource_blocks);
}
