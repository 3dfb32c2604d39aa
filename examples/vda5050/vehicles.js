// Virtual VDA 5050 vehicles, from Siemens' vda-5050-lib. They print what they really do, a JSON object on each line.
// Usage: node vehicles.js mqtt://HOST:PORT SERIAL...
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const [brokerUrl, ...serials] = process.argv.slice(2);

function note(controller, deed, details) {
  const entry = { at: Date.now() / 1000, vehicle: controller.agvId.serialNumber, deed, ...details };
  console.log(JSON.stringify(entry));
}

class Wheels extends VirtualAgvAdapter {
  traverseEdge(context) {
    const way = { from: context.startNode.nodeId, to: context.endNode.nodeId };
    note(this.controller, "leaves", way);
    const edgeTraversed = () => {
      note(this.controller, "reaches", way);
      context.edgeTraversed();
    };
    super.traverseEdge({ ...context, edgeTraversed });
  }
}

class Vehicle extends AgvController {
  onStateChanged({ orderId }) {
    if (orderId) note(this, "takes", { order: orderId });
  }
}

serials.forEach((serialNumber, lane) =>
  new Vehicle(
    { manufacturer: "acme", serialNumber },
    { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl } },
    { agvAdapterType: Wheels },
    { initialPosition: { mapId: "hall", x: 0, y: lane, theta: 0, lastNodeId: "" }, tickRate: 20, timeLapse: 3 },
  ).start(),
);
