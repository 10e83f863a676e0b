// Times LEMON's network simplex on a market in which every worker gets NEEDS jobs, and
// every job LEAST to SEATS workers.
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
    if (argc != 6) {
        std::fprintf(stderr, "usage: lemon-flow WORKERS JOBS SEATS LEAST NEEDS < rows\n");
        return 2;
    }
    using Graph = lemon::SmartDigraph;
    const int workers = std::atoi(argv[1]), jobs = std::atoi(argv[2]), seats = std::atoi(argv[3]);
    const int least = std::atoi(argv[4]), needs = std::atoi(argv[5]);
    const double unit = 0x1p36; // the solver needs whole costs

    Graph graph;
    Graph::NodeMap<int> supply(graph);
    Graph::ArcMap<long long> cost(graph);
    Graph::ArcMap<int> capacity(graph);
    for (int node = 0; node < workers + jobs; node++)
        supply[graph.addNode()] = node < workers ? needs : -least;
    Graph::Node sink = graph.addNode();
    supply[sink] = jobs * least - workers * needs;
    for (int job = 0; job < jobs; job++) {
        Graph::Arc arc = graph.addArc(Graph::nodeFromId(workers + job), sink);
        cost[arc] = 0;
        capacity[arc] = seats - least;
    }
    for (double row[3]; std::fread(row, sizeof row, 1, stdin) == 1;) {
        Graph::Arc arc =
            graph.addArc(Graph::nodeFromId(int(row[0])), Graph::nodeFromId(workers + int(row[1])));
        cost[arc] = std::llround(-row[2] * unit);
        capacity[arc] = 1;
    }
    lemon::NetworkSimplex<Graph, int, long long> simplex(graph);
    simplex.supplyMap(supply).costMap(cost).upperMap(capacity);

    auto start = std::chrono::steady_clock::now();
    if (simplex.run() != simplex.OPTIMAL)
        return 1;
    std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    std::printf("%f %.17g\n", seconds.count(), -simplex.totalCost<double>() / unit);
}
