// aedes on loopback: node broker.mjs PORT RULES. The file RULES is JSON, and is read again for each packet:
//   denied      a pattern of topics; publishing there closes the connection
//   unreadable  a pattern of filters; subscribing to one closes the connection
//   maxPayload  bytes; more closes the connection
//   maxFilters  in one SUBSCRIBE; more closes the connection
//   noParents   a/# does not take in a
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { Aedes } from "aedes";

const [port, rulesFile] = process.argv.slice(2);
const rules = () => JSON.parse(readFileSync(rulesFile, "utf8"));
const matches = (pattern, topic) => Boolean(pattern) && new RegExp(pattern).test(topic);

const broker = await Aedes.createBroker({
  authorizePublish(_client, { topic, payload }, done) {
    const { denied, maxPayload = Infinity } = rules();
    done(matches(denied, topic) || payload.length > maxPayload ? new Error("refused") : null);
  },
  authorizeSubscribe(_client, subscription, done) {
    done(matches(rules().unreadable, subscription.topic) ? new Error("refused") : null, subscription);
  },
  authorizeForward(client, packet) {
    const onlyAsParent = client.subscriptions[`${packet.topic}/#`] && !client.subscriptions[packet.topic];
    return onlyAsParent && rules().noParents ? null : packet;
  },
});
broker.on("subscribe", (subscriptions, client) => {
  if (subscriptions.length > (rules().maxFilters ?? Infinity)) client.close();
});
createServer({ noDelay: true }, broker.handle).listen(Number(port), "127.0.0.1");
