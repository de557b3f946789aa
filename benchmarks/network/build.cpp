// Writes a follow graph shaped like Bluesky's, and its exact PageRank.
//
//     build NODES SEED FOLDER HISTOGRAMS [rough|farms]
//
// Files: out.off, in.off (int64), out.idx, in.idx (int32, sorted rows), pagerank.f32, kinds.u8.
// With `rough`, the seed also draws how rings, follower shops, puppets and famous accounts behave,
// so each seed is another world. The order of the draws is part of what a seed means.
// With `farms`, a rough world also has fakes that follow each other, so their counts look ordinary.
#include <fcntl.h>
#include <sys/mman.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <string>
#include <vector>
using namespace std;
using i64 = int64_t;

struct Random {
  uint64_t s;
  uint64_t next() {
    uint64_t z = s += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
  }
  double unit() { return ((next() >> 11) + 0.5) / 9007199254740992.0; }
  double normal() { return sqrt(-2 * log(unit())) * cos(2 * M_PI * unit()); }
  i64 below(i64 n) { return (__uint128_t)next() * n >> 64; }
};

enum Kind : uint8_t { ORDINARY, RING, SHOP_BOT, CUSTOMER, PUPPET, OWNER, FARM_BOT, FARMER };

// Each account appears in proportion to its weight, so a range of accounts is a slice.
struct Urn {
  vector<int> balls;
  vector<uint32_t> start;
  Urn(const vector<float>& w, double size, Random r) {
    double total = accumulate(w.begin(), w.end(), 0.0);
    for (size_t u = 0; u < w.size(); u++) {
      start.push_back(balls.size());
      balls.insert(balls.end(), i64(w[u] * size / total + r.unit()), u);
    }
    start.push_back(balls.size());
  }
  const int* pick(int from, int to, Random& r) const {
    i64 span = start[to] - start[from];
    return &balls[span ? start[from] + r.below(span) : r.below(balls.size())];
  }
};

template <class T>
T* big(i64 count) {
  void* p = mmap(0, count * sizeof(T), 3, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  madvise(p, count * sizeof(T), MADV_HUGEPAGE);
  return (T*)p;
}
template <class T>
void save(string path, T* data, i64 count) {
  FILE* f = fopen(path.c_str(), "wb");
  if (!f || fwrite(data, sizeof(T), count, f) != size_t(count) || fclose(f)) {
    perror(path.c_str());
    exit(1);
  }
}

// The account with the i-th smallest latent value gets the i-th smallest degree of a histogram with
// rows "lo,hi,accounts".
vector<int> by_rank(const vector<float>& latent, string path, Random& r) {
  FILE* f = fopen(path.c_str(), "r");
  if (!f) {
    perror(path.c_str());
    exit(1);
  }
  struct Bin {
    double lo, hi, upto;
  };
  vector<Bin> bins;
  double lo, hi, count, total = 0;
  for (fscanf(f, "%*s"); fscanf(f, "%lf,%lf,%lf", &lo, &hi, &count) == 3;)
    bins.push_back({lo, hi, total += count});
  int n = latent.size();
  vector<pair<float, int>> order(n);
  vector<int> degree(n);
  for (int u = 0; u < n; u++) order[u] = {latent[u], u};
  sort(order.begin(), order.end());
  for (int i = 0, b = 0; i < n; i++) {
    while (bins[b].upto < (i + 0.999) / n * total) b++;
    degree[order[i].second] = min(bins[b].lo + r.below(bins[b].hi - bins[b].lo + 1), n / 15.0);
  }
  return degree;
}

int main(int argc, char** argv) {
  const string mode = argc == 6 ? argv[5] : "";
  const bool with_farms = mode == "farms", rough = with_farms || mode == "rough";
  if (argc != 5 + rough)
    return fputs("usage: build NODES SEED FOLDER HISTOGRAMS [rough|farms]\n", stderr), 2;
  const int n = atoi(argv[1]);
  const uint64_t seed = atoll(argv[2]);
  const string dir = string(argv[3]) + "/", data = argv[4];
  // A smaller world may run out of accounts that could be a shop's customers.
  if (rough && n < 20000) return fputs("A rough world needs 20,000 accounts.\n", stderr), 2;
  // A farm may need 4,000 bots more.
  if (with_farms && n < 50000) return fputs("Farms need 50,000 accounts.\n", stderr), 2;
  Random r{seed}, knobs{seed + 7};
  auto between = [&](double lo, double hi) { return lo + (hi - lo) * knobs.unit(); };
  auto spread = [&](double lo, double hi) { return lo * pow(hi / lo, knobs.unit()); };
  const double ring_from = rough ? spread(700, 2500) : 1500;
  const double ring_share = rough ? between(0.35, 0.7) : 0.6;
  const double ring_greed = between(1.2, 2), ring_purity = between(0.6, 0.95);
  const double scatter = rough ? between(0.5, 0.8) : 0.5;
  const double aloof = rough ? between(0.15, 0.5) : 0;  // the share of the famous who follow few
  const double idle = rough ? between(0.35, 0.6) : 0.35;
  vector<uint8_t> kinds(n);

  // Nested communities: circles in topics in languages.
  struct Circle {
    int from[3], to[3];
    double life;
  };
  vector<Circle> circles;
  const double shares[] = {.55, .13, .10, .05, .04, .03, .03, .02, .02, .01, .01, .01};
  for (int l = 0, a = 0; l < 12; l++) {
    int b = l == 11 ? n : a + shares[l] * n;
    double language = l ? 0.15 * r.normal() - 0.1 : 0.05;
    for (int t = a, te; t < b; t = te) {
      te = min<i64>(b, t + 1000 + 5 * sqrt(n) * exp(r.normal()));
      double topic = 0.25 * r.normal();
      for (int c = t, ce; c < te; c = ce) {
        ce = min<i64>(te, c + 50 + 400 * exp(0.8 * r.normal()));
        circles.push_back({{c, t, a}, {ce, te, b}, language + topic + 0.15 * r.normal()});
      }
    }
    a = b;
  }

  // Degrees come from the published histograms, matched by the ranks of two correlated latent
  // values.
  vector<float> active(n), famed(n);
  for (auto& c : circles)
    for (int u = c.from[0]; u < c.to[0]; u++) {
      active[u] = c.life + r.normal();
      famed[u] = r.unit() < 0.0006 ? 4.2 + 0.6 * r.normal() : active[u] + scatter * r.normal();
      if (famed[u] > active[u] + 2.5) active[u] = 1.9 + 0.6 * r.normal();
      if (famed[u] > 3.5 && knobs.unit() < aloof) active[u] = 0.6 + 0.7 * knobs.normal();
    }
  vector<int> follows = by_rank(active, data + "/follows.csv", r),
              followers = by_rank(famed, data + "/followers.csv", r);
  followers[max_element(followers.begin(), followers.end()) - followers.begin()] =
      0;  // account 0 takes its place
  follows[0] = followers[0] = 0;

  // Account 0 is the one that sign-up follows. Every other follow is drawn from an urn:
  // mutual (follow-back accounts keep to themselves), suggested (taken mostly by light users),
  // insiders (taken by the famous) or plain.
  vector<float> mutual(n), farmed(n), suggested(n), insider(n), plain(n);
  vector<char> signup(n);
  vector<int> started(n);
  auto lightness = [&](int u) { return 0.02 + 10.0 / (10 + follows[u]); };
  double supply = 0, demand = 0;
  for (auto& c : circles)
    for (int u = max(c.from[0], 1); u < c.to[0]; u++) {
      signup[u] = follows[u] && r.unit() < (follows[u] == 1 ? 0.95 : 0.76);
      follows[u] -= signup[u];
      if (follows[u] < 8 && r.unit() < idle) follows[u] = 0;
      bool farm = min(follows[u], followers[u]) > ring_from && 3 * follows[u] > followers[u] &&
                  r.unit() < ring_share;
      if (farm) {
        kinds[u] = RING;
        follows[u] = followers[u] = min(followers[u], 3 * follows[u]);
        if (rough) follows[u] *= between(1, ring_greed);  // not everyone follows back
      }
      double returned = !farm ? 0.2 + 0.5 * r.unit() : rough ? between(ring_purity, 0.98) : 0.97;
      int both = min(follows[u], followers[u]) * returned + r.unit();
      farmed[u] = farm ? both : 0;
      mutual[u] = both - farmed[u];
      started[u] = both / 2.0 + r.unit();
      follows[u] -= both;
      double odds = sqrt(followers[u] / (0.002 * n)) * exp(1.5 * r.normal() + 3 * c.life),
             rest = followers[u] - both;
      suggested[u] = farm ? 0 : rest * odds / (1 + odds);
      plain[u] = rest - suggested[u];
      insider[u] = farm || followers[u] < 300 ? 0 : sqrt(followers[u]) * exp(2 * r.normal());
      supply += suggested[u];
      demand += follows[u] * lightness(u);
    }
  Urn plains(plain, 6.0 * n, {seed + 1}), stars(suggested, 2.0 * n, {seed + 2}),
      friends(mutual, 5.0 * n, {seed + 3}), farms(farmed, 0.2 * n, {seed + 5}),
      insiders(insider, 0.2 * n, {seed + 6});

  // Fakes are accounts with next to no followers. A shop's bots follow its many customers; puppets
  // follow one owner, and some add decoys.
  vector<pair<int, int>> bought;
  if (rough) {
    auto recruit = [&](Kind kind, int fewest, int most) {
      for (;;) {
        int u = 1 + knobs.below(n - 1);
        bool fits = followers[u] >= fewest && followers[u] <= most && (fewest || follows[u] < 3);
        if (!kinds[u] && fits) return kinds[u] = kind, u;
      }
    };
    for (int left = n * between(0.01, 0.025); left > 0;) {
      vector<int> bots(min(spread(2000, 20000), n / 200.0));
      left -= bots.size();
      for (int& bot : bots) bot = recruit(SHOP_BOT, 0, 1);
      for (int k = spread(30, 400); k--;) {
        int customer = recruit(CUSTOMER, 20, 1500);
        double share = spread(0.1, 0.9);
        for (int bot : bots)
          if (knobs.unit() < share) bought.push_back({bot, customer});
      }
    }
    for (int left = n * between(0.01, 0.02); left > 0;) {
      int owner = recruit(OWNER, 5, 1500), decoys = knobs.unit() < 0.5 ? 0 : spread(1, 15);
      for (int k = spread(300, 4000); k--; left--) {
        int puppet = recruit(PUPPET, 0, 1);
        bought.push_back({puppet, owner});
        for (int d = decoys; d--;) bought.push_back({puppet, *stars.pick(0, n, knobs)});
      }
    }
    // A farm's bots follow each other and one farmer, who may follow some of them back.
    for (int left = with_farms ? n * between(0.015, 0.025) : 0; left > 0;) {
      vector<int> bots(spread(300, 4000));
      left -= bots.size();
      for (int& bot : bots) bot = recruit(FARM_BOT, 0, 1);
      int farmer = recruit(FARMER, 5, 1500), mates = spread(4, 60);
      int decoys = knobs.unit() < 0.5 ? 0 : spread(1, 15);
      double back = knobs.unit() < 0.5 ? 0 : between(0.1, 1);
      for (int bot : bots) {
        bought.push_back({bot, farmer});
        if (knobs.unit() < back) bought.push_back({farmer, bot});
        for (int m = mates * spread(0.5, 2); m--;)
          bought.push_back({bot, bots[knobs.below(bots.size())]});
        for (int d = decoys; d--;) bought.push_back({bot, *stars.pick(0, n, knobs)});
      }
    }
  }
  save(dir + "kinds.u8", kinds.data(), n);

  auto each_arc = [&](auto emit) {
    for (auto [u, v] : bought)
      if (u != v) emit(u, v);
    Random r{seed + 4};
    vector<const int*> picks;
    for (int i = 0; i < 43; i++) emit(0, *insiders.pick(0, n, r));
    for (auto& c : circles)
      for (int u = c.from[0]; u < c.to[0]; u++) {
        if (signup[u]) emit(u, 0);
        int k = follows[u] + started[u];
        bool famous = followers[u] > 2000 && followers[u] > 3 * k;
        double led = 1 - exp(-1.3 * lightness(u) * supply / demand), near = 0.25 * 100 / (100 + k),
               topical = 0.65 * 5000 / (5000 + k);
        picks.clear();
        for (int i = 0; i < k; i++) {
          const Urn& urn = i >= follows[u]            ? (farmed[u] ? farms : friends)
                           : famous && r.unit() < 0.4 ? insiders
                           : r.unit() < led           ? stars
                                                      : plains;
          double where = r.unit();
          int level = &urn == &farms                     ? 2
                      : &urn == &stars                   ? (where < 0.3   ? 3
                                                            : where < 0.8 ? 2
                                                                          : 1)
                      : where < near && &urn == &friends ? 0
                      : where < topical                  ? 1
                      : where < 0.94                     ? 2
                                                         : 3;
          picks.push_back(level == 3 ? urn.pick(0, n, r) : urn.pick(c.from[level], c.to[level], r));
          __builtin_prefetch(picks.back());
        }
        for (int i = 0; i < k; i++)
          if (int v = *picks[i]; v != u) {
            emit(u, v);
            if (i >= follows[u]) emit(v, u);
          }
      }
  };

  i64 *off = big<i64>(n + 2), *at = big<i64>(n + 2);
  each_arc([&](int u, int) { off[u + 1]++; });
  partial_sum(off, off + n + 1, off);
  copy(off, off + n + 1, at);
  int* idx = big<int>(off[n] + 64);
  each_arc([&](int u, int v) { idx[at[u]++] = v; });
  i64 m = 0;
  for (int u = 0; u < n; u++) {
    int *a = idx + off[u], *b = idx + at[u];
    sort(a, b);
    b = unique(a, b);
    off[u] = m;
    m = copy(a, b, idx + m) - idx;
  }
  off[n] = m;
  save(dir + "out.off", off, n + 1);
  save(dir + "out.idx", idx, m);

  i64* in = big<i64>(n + 2);
  for (i64 e = 0; e < m; e++) {
    __builtin_prefetch(&in[idx[e + 32] + 1]);
    in[idx[e] + 1]++;
  }
  partial_sum(in, in + n + 1, in);
  copy(in, in + n + 1, at);
  FILE* f = fopen((dir + "out.idx").c_str(), "rb");
  vector<int> row;
  for (int u = 0; u < n; u++) {
    row.resize(off[u + 1] - off[u]);
    if (fread(row.data(), 4, row.size(), f) != row.size()) return 1;
    for (int v : row) __builtin_prefetch(&at[v]);
    for (int v : row) __builtin_prefetch(&idx[at[v]], 1);
    for (int v : row) idx[at[v]++] = u;
  }
  save(dir + "in.off", in, n + 1);
  save(dir + "in.idx", idx, m);

  // Gauss-Seidel on q = 1 + 0.85 A'q. Normalised, q is PageRank with dead ends that jump uniformly.
  vector<double> q(n, 1);
  float* share = big<float>(n);
  double total = 0, change = 1;
  for (int round = 0; change > 2e-5; round++) {
    change = total = 0;
    for (int v = 0; v < n; v++) {
      double sum = 0;
      for (i64 e = in[v]; e < in[v + 1]; e++) {
        __builtin_prefetch(&share[idx[e + 32]]);
        sum += share[idx[e]];
      }
      double now = 1 + 0.85 * sum;
      change += fabs(now - q[v]);
      total += q[v] = now;
      share[v] = now / max<i64>(off[v + 1] - off[v], 1);
    }
    change /= total;
    fprintf(stderr, "round %d: change %.1e\r", round, change);
  }
  for (int v = 0; v < n; v++) share[v] = q[v] / total;
  save(dir + "pagerank.f32", share, n);
  fprintf(stderr, "\n%d accounts, %ld follows\n", n, m);
}
