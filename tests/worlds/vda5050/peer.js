// Vehicles of the real vda-5050-lib, which keep a logbook of what they do, and can be told to have trouble.
// Usage: node peer.js FOLDER BROKER_URL SERIAL... Each line of input is [serial, method, ...arguments].
const fs = require("fs");
const readline = require("readline");
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const [folder, brokerUrl, ...serials] = process.argv.slice(2);
const toLose = JSON.parse(process.env.LOST || "{}"); // by command: how many copies never arrive

const append = (file, entry) => fs.appendFileSync(`${folder}/${file}.jsonl`, JSON.stringify(entry) + "\n");
const write = (deed, name) => append("logbook", [(performance.timeOrigin + performance.now()) / 1000, deed, name]);
const stepOf = (orderId) => orderId.slice(orderId.indexOf(".") + 1);

class Body extends VirtualAgvAdapter {
  get actionDefinitions() {
    const known = super.actionDefinitions;
    const noop = known.find((each) => each.actionType === "noop");
    const jam = { ...noop, actionType: "jam", transitions: { ...noop.transitions } };
    jam.transitions.RUNNING = { durationTime: ["duration", 0], next: "FAILED" };
    jam.transitions.FAILED = { errorDescription: () => "the valve stuck" };
    if (this.takesAnyLoad) delete known.find((each) => each.actionType === "pick").actionParameterConstraints.loadType;
    return [...known, jam];
  }

  traverseEdge(context) {
    append("edges", [stepOf(this.controller.currentOrder.orderId), context.startNode.nodeId, context.endNode.nodeId]);
    super.traverseEdge(context);
  }

  stopTraverse(context) {
    const stop = () => super.stopTraverse(context);
    this.brakingSeconds ? setTimeout(stop, 1000 * this.brakingSeconds) : stop();
  }
}

class Vehicle extends AgvController {
  onStateChanged({ orderId }) {
    if (orderId) {
      write("on", (this.step = stepOf(orderId)));
      this.ending = "done";
    }
    if (!this.step) return;
    if (this.hasCancelingOrder) this.ending = "stopped";
    else if (this.ending === "done" && this._currentState.actionStates.some((each) => each.actionStatus === "FAILED")) this.ending = "failed";
    if (!this.hasActiveOrder) {
      write(this.ending, this.step);
      this.step = undefined;
    }
  }

  isLost(command) {
    write("heard", command);
    return (toLose[command] = (toLose[command] || 0) - 1) >= 0;
  }

  _processOrder(order) {
    append("heard", ["order", order]);
    if (!this.isLost(`${stepOf(order.orderId)}.start`)) super._processOrder(order);
  }

  _processInstantActions(message) {
    append("heard", ["instantActions", message]);
    const isCancel = message.actions.some((each) => each.actionType === "cancelOrder");
    if (!(isCancel && this.isLost(`${this.step}.end`))) super._processInstantActions(message);
  }

  publish(topic, message, options) {
    const isAnswer = message.actionStates?.some((each) => each.actionType === "stateRequest" && !this.answered.has(each.actionId));
    message.actionStates?.forEach((each) => this.answered.add(each.actionId));
    const isAfterStep = this.currentOrder && stepOf(this.currentOrder.orderId) === this.losesAfter && !this.hasActiveOrder;
    if (topic !== "state" || !isAfterStep || (isAnswer && this.loses === "unasked")) return super.publish(topic, message, options);
    this._nextHeaderId(topic);
    return Promise.resolve(message);
  }

  answered = new Set();

  // What a test can ask for, besides the library's own methods.

  loseStates(which, afterStep) {
    this.loses = which;
    this.losesAfter = afterStep;
  }

  loseNoCommands() {
    for (const command in toLose) delete toLose[command];
  }

  set(key, value) {
    this._agvAdapter[key] = value;
  }

  cutConnection() {
    this._mqtt.options.reconnectPeriod = 0;
    this._mqtt.stream.destroy();
  }

  mendConnection() {
    this.loseStates();
    this._mqtt.reconnect();
  }

  press(actionType) {
    const instantActions = [{ actionId: this.createUuid(), actionType, actionName: actionType, blockingType: "NONE" }];
    super._processInstantActions(this._withObjectHeader("instantActions", this.agvId, { instantActions, actions: instantActions }));
  }

  driveForAnother(orderId, duration) {
    const actions = [{ actionId: "theirs", actionType: "noop", blockingType: "HARD", actionParameters: [{ key: "duration", value: duration }] }];
    const nodes = [{ nodeId: "X", sequenceId: 0, released: true, actions }];
    super._processOrder(this._withObjectHeader("order", this.agvId, { orderId, orderUpdateId: 0, nodes, edges: [] }));
  }

  async _subscribeOnStarted() {
    await super._subscribeOnStarted();
    console.log("ready");
  }
}

const vehicles = {};
for (const serialNumber of serials) {
  vehicles[serialNumber] = new Vehicle(
    { manufacturer: "acme", serialNumber },
    { interfaceName: "uagv", vdaVersion: process.env.VERSION || "2.0.0", transport: { brokerUrl, reconnectPeriod: 200 } },
    { agvAdapterType: Body },
    { tickRate: 50, vehicleSpeed: 10, initialBatteryCharge: 50, timeLapse: Number(process.env.TIME_LAPSE || 1) },
  );
  vehicles[serialNumber].start();
}
readline
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const [serial, method, ...details] = JSON.parse(line);
    vehicles[serial][method](...details);
    console.log("done");
  })
  .on("close", () => process.exit());
