// An OPC UA server that is not asyncua: node opcua_server.js PORT FOLDER
// Each line on standard input is a JSON array of a command and its arguments, answered by "@" and a JSON object.
// Nodes are named by their path of bare browse names from Objects.
const readline = require("node:readline");
const ua = require("node-opcua");

const [port, folder] = process.argv.slice(2);
const NODE_SETS = ["standard", "di", "ia", "machinery", "isa95JobControl", "machineryJobs", "machineTool"];
const ISA95 = "ISA95-JOBCONTROL_V2";

let secondsSlow = 0;
const TrueDate = Date;
globalThis.Date = class extends TrueDate {
  constructor(...given) {
    super(...(given.length ? given : [Date.now()]));
  }
  static now() {
    return TrueDate.now() - 1000 * secondsSlow;
  }
  static [Symbol.hasInstance](it) {
    return it instanceof TrueDate;
  }
};

const certificates = (name) =>
  new ua.OPCUACertificateManager({ rootFolder: `${folder}/${name}`, automaticallyAcceptUnknownCertificate: false });
const server = new ua.OPCUAServer({
  port: Number(port),
  host: "127.0.0.1",
  hostname: "127.0.0.1",
  nodeset_filename: NODE_SETS.map((name) => ua.nodesets[name]),
  serverCertificateManager: certificates("clients"),
  userCertificateManager: certificates("users"),
  securityModes: [ua.MessageSecurityMode.None, ua.MessageSecurityMode.SignAndEncrypt],
  securityPolicies: [ua.SecurityPolicy.None, ua.SecurityPolicy.Basic256],
  maxConnectionsPerEndpoint: 100,
  serverCapabilities: { maxSessions: 100, minSupportedSampleRate: 0, operationLimits: { maxNodesPerRead: 1000, maxNodesPerBrowse: 1000, maxMonitoredItemsPerCall: 1000 } },
});

const space = () => server.engine.addressSpace;
const own = () => space().getNamespace("urn:test:plc");
const indexOf = (companion) => space().getNamespaceIndex(`http://opcfoundation.org/UA/${companion}/`);
const child = (node, name) => node.findReferencesExAsObject("HierarchicalReferences").find((it) => it.browseName.name === name);
const find = (path) => path.split("/").filter(Boolean).reduce(child, space().rootFolder.objects);

function placed(path) {
  const names = path.split("/");
  const browseName = names.pop();
  const parent = find(names.join("/"));
  return { browseName, [parent.typeDefinitionObj.browseName.name === "FolderType" ? "organizedBy" : "componentOf"]: parent };
}

function variant(dataType, value) {
  const given = dataType === "LocalizedText" ? ua.coerceLocalizedText(value) : dataType === "NodeId" ? ua.coerceNodeId(value) : value;
  if (dataType === "ByteString") return { dataType, value: Buffer.from(value, "hex") };
  return { dataType, value: given, arrayType: Array.isArray(value) ? "Array" : "Scalar" };
}

function structure(name, fields) {
  return space().constructExtensionObject(space().findDataType(name, indexOf(ISA95)), fields);
}

// What the server is to do wrong, or to do that it may.
let habits = {};
let usual;
let writes = [];
let tooMany = 0;
let renewals = 0;

function before(name, hook) {
  const handle = server[name];
  server[name] = (message, channel) => hook(message.request, (response) => channel.send_response("MSG", response, message)) || handle.call(server, message, channel);
}
before("_on_BrowseRequest", (request, answer) => {
  request.requestedMaxReferencesPerNode = habits.page ?? 0;
  if (!habits.unbrowsable || !request.nodesToBrowse.some((it) => ua.sameNodeId(it.nodeId, find(habits.unbrowsable).nodeId))) return false;
  const results = request.nodesToBrowse.map((it) =>
    ua.sameNodeId(it.nodeId, find(habits.unbrowsable).nodeId) ? { statusCode: ua.StatusCodes.BadNoContinuationPoints } : space().browseSingleNode(it.nodeId, it),
  );
  answer(new ua.BrowseResponse({ results }));
  return true;
});
before("_on_CreateMonitoredItemsRequest", (request) => {
  for (const { itemToMonitor } of habits.refuseOnce ? request.itemsToCreate : []) {
    if (habits.refuseOnce && ua.sameNodeId(itemToMonitor.nodeId, find(habits.refuseOnce).nodeId)) {
      itemToMonitor.attributeId = ua.AttributeIds.INVALID;
      habits.refuseOnce = null;
    }
  }
  for (const it of habits.queueSize ? request.itemsToCreate : []) it.requestedParameters.queueSize = habits.queueSize;
  for (const it of request.itemsToCreate) it.requestedParameters.samplingInterval = habits.samplingInterval ?? it.requestedParameters.samplingInterval;
});
before("_on_WriteRequest", (request) => {
  writes.push(...request.nodesToWrite.map((it) => [it.nodeId.value, it.value.value.value]));
});
server.on("response", (response) => {
  tooMany += response.responseHeader.serviceResult === ua.StatusCodes.BadTooManyOperations;
});

const commands = {
  id_in: (companion, number) => `ns=${indexOf(companion)};i=${number}`,
  read: (path) => find(path).readValue().value.value,
  write(path, type, value, status) {
    const node = find(path);
    // The node takes the type of its value, so that a test can show any.
    node.dataType = ua.resolveNodeId(ua.DataTypeIds[type === "ExtensionObject" ? "Structure" : type] ?? ua.DataTypeIds.BaseDataType);
    node._basicDataType = undefined;
    node.valueRank = -2;
    node.setValueFromSource(type ? variant(type, value) : { dataType: "Null" }, ua.StatusCodes[status]);
  },
  write_each(path, type, values) {
    for (const value of values) commands.write(path, type, value, "Good");
  },
  add(path, type, value, isWritable) {
    const options = { ...placed(path), nodeId: `s=${path}` };
    if (!type) return void own().addObject(options);
    const accessLevel = isWritable ? "CurrentRead | CurrentWrite" : "CurrentRead";
    const valueRank = Array.isArray(value) ? 1 : -1;
    own().addVariable({ ...options, dataType: type, valueRank, accessLevel, userAccessLevel: accessLevel }).setValueFromSource(variant(type, value));
  },
  add_instance(path, companion, number, optionals) {
    const type = space().findNode(commands.id_in(companion, number));
    const made = type.instantiate({ ...placed(path), namespace: own(), optionals, ...(type.dataType ? { dataType: "Double" } : {}) });
    // A server that is in order gives its variables values. This one would call them uncertain.
    const fill = (node) => {
      if (node.nodeClass === ua.NodeClass.Variable && !node.readValue().statusCode.isGood()) node.setValueFromSource({ dataType: "Null" });
      node.getAggregates().forEach(fill);
    };
    fill(made);
  },
  share: (path, parent) => void find(parent).addReference({ referenceType: "HasComponent", nodeId: find(path).nodeId }),
  remove: (path) => space().deleteNode(find(path)),
  set_state: (state) => server.engine.setServerState(ua.ServerState[state]),
  list_jobs(path, jobs) {
    const state = (job) => [{ browsePath: { elements: [] }, stateText: "", stateNumber: job.state }];
    const parameters = (job) => [
      { ID: "JobName", value: variant("LocalizedText", "A job"), engineeringUnits: ua.standardUnits.second },
      ...(job.orders ? [{ ID: "OrderNumbers", value: variant("String", job.orders) }] : []),
    ];
    const counts = (job) => ["ProducedQuantity", "GoodQuantity"].map((ID, place) => ({ ID, value: variant("Double", job.counts[place]) }));
    const materials = [{ materialDefinitionID: "steel", quantity: "10", properties: [{ ID: "Grade", value: variant("Int32", 1) }] }];
    const orders = jobs.map((job) =>
      structure("ISA95JobOrderAndStateDataType", {
        jobOrder: { jobOrderID: job.id, priority: 3, startTime: new Date(), workMasterID: [{ ID: "O1000" }], jobOrderParameters: parameters(job), equipmentRequirements: [{ ID: "vice" }], materialRequirements: materials },
        state: state(job),
      }),
    );
    const responses = jobs.filter((job) => job.counts).map((job) =>
      structure("ISA95JobResponseDataType", { jobResponseID: `R${job.id}`, jobOrderID: job.id, jobState: state(job), jobResponseData: counts(job), materialActuals: materials }),
    );
    commands.write(`${path}/JobOrderResults/JobOrderResponseList`, "ExtensionObject", responses, "Good");
    commands.write(`${path}/JobOrderControl/JobOrderList`, "ExtensionObject", orders, "Good");
  },
  behave(given) {
    habits = given;
    [writes, tooMany, secondsSlow] = [[], 0, given.secondsSlow ?? 0];
    const capabilities = server.engine.serverCapabilities;
    for (const name of ["maxNodesPerRead", "maxNodesPerBrowse", "maxMonitoredItemsPerCall"]) capabilities.operationLimits[name] = given.atOnce ?? 1000;
    capabilities.maxMonitoredItemsPerSubscription = given.itemsInSubscription ?? 100000;
    capabilities.maxBrowseContinuationPoints = given.continuationPoints ?? 0;
    usual ??= server.endpoints[0].defaultSecureTokenLifetime;
    server.endpoints[0].defaultSecureTokenLifetime = given.tokenMs ?? usual;
    commands.set_state("Running");
  },
  seen: () => ({ writes, tooMany, renewals, sessions: server.engine.cumulatedSessionCount, certificate: server.certificateFile }),
  trust: (file) => server.serverCertificateManager.trustCertificate(require("node:fs").readFileSync(file)),
};

server.on("newChannel", (channel) => {
  const send = channel.send_response;
  channel.send_response = (type, ...rest) => {
    renewals += type === "OPN";
    return send.call(channel, type, ...rest);
  };
});

(async () => {
  await server.initialize();
  space().registerNamespace("urn:test:plc");
  await server.start();
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [name, ...given] = JSON.parse(line);
    try {
      console.log(`@${JSON.stringify({ result: (await commands[name](...given)) ?? null })}`);
    } catch (error) {
      console.log(`@${JSON.stringify({ error: error.stack })}`);
    }
  }
  process.exit(0);
})();
