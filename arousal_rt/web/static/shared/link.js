// A WebSocket that comes back by itself, and remembers the newest message of each type.

const RETRY_MS = 700;
const SILENCE_MS = 2000; // the status comes every second
const GIVE_UP_MS = 5000;

export class Link {
  /** Kept while the link is down, so that a finished session still reads as finished. */
  latest = {};
  #socket;
  #heardAt = -Infinity;

  /** Calls `onMessage` with each message, and with one of type "link" when the link opens or closes. */
  constructor(path, onMessage) {
    const url = new URL(path + location.search, location.href.replace(/^http/, "ws"));
    const connect = () => {
      this.#socket = new WebSocket(url);
      this.#socket.onopen = () => {
        this.#heardAt = performance.now();
        this.latest = {};
        onMessage({ type: "link" });
      };
      this.#socket.onmessage = ({ data }) => onMessage(this.#note(JSON.parse(data)));
      this.#socket.onclose = retry;
    };
    const retry = () => {
      this.#socket.onclose = null;
      this.#socket.close();
      setTimeout(connect, RETRY_MS);
      onMessage({ type: "link" });
    };
    connect();
    // When the network goes, the service's goodbye is lost with it, and the socket would stay open.
    setInterval(() => {
      if (this.#socket.readyState === WebSocket.OPEN && !this.ended && this.#silence > GIVE_UP_MS) retry();
    }, RETRY_MS);
  }

  /** False too when the socket is open but silent: the service has frozen, or the network has gone. */
  get up() {
    return this.#socket.readyState === WebSocket.OPEN && this.#silence < SILENCE_MS;
  }

  /** Whether the service has said that it stopped, which explains its silence. */
  get ended() {
    return this.latest.status?.state === "offline";
  }

  /** Whether scores keep coming. */
  get fresh() {
    const { status, score } = this.latest;
    return this.up && status?.state === "streaming" && Boolean(score);
  }

  send(message) {
    if (this.up) this.#socket.send(JSON.stringify(message));
  }

  get #silence() {
    return performance.now() - this.#heardAt;
  }

  #note(message) {
    this.#heardAt = performance.now();
    if (message.type === "status" && message.state !== "streaming") delete this.latest.score;
    if (message.type === "session" && message.block !== this.latest.session?.block) {
      delete this.latest.feedback;
      delete this.latest.check;
    }
    this.latest[message.type] = message;
    return message;
  }
}
