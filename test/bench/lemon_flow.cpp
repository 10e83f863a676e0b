// Times one of LEMON's solvers on a cheapest flow, and prints the seconds and the cost.
// Reads doubles that are whole: each node's supply, and then (from, to, capacity, cost) of each
// arc.
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <string>

#include <lemon/cost_scaling.h>
#include <lemon/network_simplex.h>
#include <lemon/smart_graph.h>

using Graph = lemon::SmartDigraph;
using Whole = long long;

struct Network {
    Graph graph;
    Graph::NodeMap<Whole> supply{graph};
    Graph::ArcMap<Whole> capacity{graph}, cost{graph};
};

template <class Solver> static int solve(const Network &network)
{
    Solver solver(network.graph);
    solver.supplyMap(network.supply).costMap(network.cost).upperMap(network.capacity);
    auto start = std::chrono::steady_clock::now();
    if (solver.run() != Solver::OPTIMAL)
        return 1;
    std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    std::printf("%f %.17g\n", seconds.count(), solver.template totalCost<double>());
    return 0;
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        std::fprintf(stderr, "usage: lemon-flow simplex|scaling NODES < numbers\n");
        return 2;
    }
    Network network;
    double row[4];
    for (int left = std::atoi(argv[2]); left > 0 && std::fread(row, sizeof *row, 1, stdin); left--)
        network.supply[network.graph.addNode()] = Whole(row[0]);
    while (std::fread(row, sizeof row, 1, stdin) == 1) {
        Graph::Arc arc =
            network.graph.addArc(Graph::nodeFromId(int(row[0])), Graph::nodeFromId(int(row[1])));
        network.capacity[arc] = Whole(row[2]);
        network.cost[arc] = Whole(row[3]);
    }
    return std::string(argv[1]) == "simplex"
               ? solve<lemon::NetworkSimplex<Graph, Whole, Whole>>(network)
               : solve<lemon::CostScaling<Graph, Whole, Whole>>(network);
}
