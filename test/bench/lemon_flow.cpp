// Times LEMON's network simplex on a market in which every worker gets one job.
// Reads rows of three doubles (worker, job, reward); prints the seconds and the total reward.
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include <lemon/network_simplex.h>
#include <lemon/smart_graph.h>

int main(int argc, char **argv)
{
    if (argc != 4) {
        std::fprintf(stderr, "usage: lemon-flow WORKERS JOBS SEATS < rows\n");
        return 2;
    }
    using Graph = lemon::SmartDigraph;
    const int workers = std::atoi(argv[1]), jobs = std::atoi(argv[2]), seats = std::atoi(argv[3]);
    const double unit = 0x1p36; // the solver needs whole costs

    Graph graph;
    Graph::NodeMap<int> supply(graph);
    Graph::ArcMap<long long> cost(graph);
    for (int node = 0; node < workers + jobs; node++)
        supply[graph.addNode()] = node < workers ? 1 : -seats;
    for (double row[3]; std::fread(row, sizeof row, 1, stdin) == 1;) {
        Graph::Arc arc =
            graph.addArc(Graph::nodeFromId(int(row[0])), Graph::nodeFromId(workers + int(row[1])));
        cost[arc] = std::llround(-row[2] * unit);
    }
    lemon::NetworkSimplex<Graph, int, long long> simplex(graph);
    simplex.supplyMap(supply).costMap(cost);

    auto start = std::chrono::steady_clock::now();
    if (simplex.run() != simplex.OPTIMAL)
        return 1;
    std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    std::printf("%f %.17g\n", seconds.count(), -simplex.totalCost<double>() / unit);
}
