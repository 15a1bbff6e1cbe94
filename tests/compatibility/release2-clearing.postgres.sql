SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.clearings (
    slot bigint NOT NULL,
    made_at double precision NOT NULL,
    seconds double precision NOT NULL,
    scheme text NOT NULL,
    requests integer NOT NULL,
    bids integer NOT NULL,
    contracts integer NOT NULL,
    revenue double precision NOT NULL,
    upper_bound double precision,
    fallback boolean NOT NULL,
    note text,
    tariff bytea NOT NULL,
    forecast double precision
);
CREATE TABLE public.contracts (
    number bigint NOT NULL,
    request bigint NOT NULL,
    start_slot bigint NOT NULL,
    end_slot bigint NOT NULL,
    paths json NOT NULL,
    detour json,
    rate_mbps double precision NOT NULL,
    unit_price double precision NOT NULL,
    rationed boolean NOT NULL,
    made_at double precision NOT NULL,
    begins double precision NOT NULL,
    ends double precision NOT NULL,
    day text NOT NULL,
    meter integer NOT NULL,
    reply_meter integer NOT NULL,
    revision bigint NOT NULL,
    settled boolean NOT NULL,
    served_until double precision NOT NULL,
    unserved_seconds double precision NOT NULL,
    bytes_delivered bigint NOT NULL,
    bytes_dropped bigint NOT NULL,
    meter_bytes bigint NOT NULL,
    meter_dropped bigint NOT NULL,
    meter_age double precision NOT NULL,
    measured_mbps double precision NOT NULL,
    problem text,
    cancel_fee double precision,
    continued boolean DEFAULT false NOT NULL,
    carried_mbps double precision DEFAULT '0'::double precision NOT NULL,
    carried_micros bigint DEFAULT '0'::bigint NOT NULL
);
CREATE SEQUENCE public.contracts_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.contracts_number_seq OWNED BY public.contracts.number;
CREATE TABLE public.events (
    number bigint NOT NULL,
    tenant text NOT NULL,
    request text,
    type text NOT NULL,
    made_at double precision NOT NULL,
    data json NOT NULL
);
CREATE SEQUENCE public.events_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.events_number_seq OWNED BY public.events.number;
CREATE TABLE public.facts (
    key text NOT NULL,
    value json NOT NULL
);
CREATE TABLE public.learnt (
    number integer NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE public.ledger (
    contract bigint NOT NULL,
    kind text NOT NULL,
    micros bigint NOT NULL,
    made_at double precision NOT NULL
);
CREATE TABLE public.observations (
    slot bigint NOT NULL,
    rows bytea NOT NULL
);
CREATE TABLE public.orders (
    number bigint NOT NULL,
    tenant text NOT NULL,
    id text NOT NULL,
    terms json NOT NULL,
    schedule json NOT NULL,
    next_start bigint,
    next_end bigint,
    note text
);
CREATE SEQUENCE public.orders_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.orders_number_seq OWNED BY public.orders.number;
CREATE TABLE public.outlook (
    slot bigint NOT NULL,
    tariff bytea NOT NULL,
    bids json NOT NULL,
    shadow_prices json NOT NULL
);
CREATE TABLE public.postings (
    slot bigint NOT NULL,
    made_at double precision NOT NULL,
    tariff bytea NOT NULL
);
CREATE TABLE public.raises (
    number bigint NOT NULL,
    contract bigint NOT NULL,
    made_at double precision NOT NULL,
    rate_mbps double precision NOT NULL,
    unit_price double precision NOT NULL
);
CREATE SEQUENCE public.raises_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.raises_number_seq OWNED BY public.raises.number;
CREATE TABLE public.requests (
    number bigint NOT NULL,
    tenant text NOT NULL,
    id text NOT NULL,
    status text NOT NULL,
    src text NOT NULL,
    dst text NOT NULL,
    first_slot bigint NOT NULL,
    last_slot bigint NOT NULL,
    terms json NOT NULL,
    match json NOT NULL,
    src_port integer,
    dst_port integer,
    size bigint DEFAULT '0'::bigint NOT NULL,
    made_at double precision NOT NULL,
    unit_price double precision,
    note text,
    idempotency_key text,
    fingerprint text,
    adds_to bigint
);
CREATE SEQUENCE public.requests_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.requests_number_seq OWNED BY public.requests.number;
CREATE TABLE public.settled_totals (
    period text NOT NULL,
    tenant text NOT NULL,
    figures json NOT NULL
);
ALTER TABLE ONLY public.contracts ALTER COLUMN number SET DEFAULT nextval('public.contracts_number_seq'::regclass);
ALTER TABLE ONLY public.events ALTER COLUMN number SET DEFAULT nextval('public.events_number_seq'::regclass);
ALTER TABLE ONLY public.orders ALTER COLUMN number SET DEFAULT nextval('public.orders_number_seq'::regclass);
ALTER TABLE ONLY public.raises ALTER COLUMN number SET DEFAULT nextval('public.raises_number_seq'::regclass);
ALTER TABLE ONLY public.requests ALTER COLUMN number SET DEFAULT nextval('public.requests_number_seq'::regclass);
INSERT INTO public.alembic_version VALUES ('2');
INSERT INTO public.clearings VALUES (26780, 2677910, 0.019336124000119526, 'item', 0, 0, 0, 0, 0, false, NULL, '\x7801dd535b0e832010bc0ad96fd2b8beed21bc80f1a351db101bd3a87fa6772fca2e6d965ea0fd41861966075c3618cdd4c359c1dd4c2368f75dec42d340dfe1bed27731b45aed38761819139f304e044ffa8cf94cf8913e653e75bcf4cb99cf054f7ae92ffd0ade5fb8fd922f992f054f79657d5f8ff2487fa997fe9ea73c92977ef8be70ba71afa0c418f111ececf867deb372385454bc85154115af60d33048688bbe5becec88f2a1a1f85f34b6b86d32b89a79596dfbc5795146163f66d30dae1feb4badd58f0ec7d9e66159cd74db1f17a627d4ea9fc7f6f9022edc035a', NULL);
INSERT INTO public.clearings VALUES (26781, 2678010, 0.007470527999885235, 'item', 0, 0, 0, 0, 0, false, NULL, '\x7801dd53db0e82300cfd15d267622c77fc087e80f060189a05430cf066fc770b6ba7e9fc017d19ebcee9e9e9e81e30dac9c029829b9d4688dd77a183b605d3e37662fa04ba38dae2c4c52831e3a9c4a9c2999f0b9e2b3de66782670ed77a85e085c299aff5b55e29f9a5cbd7782578a570f6abebfb7aec47eb6bbed6f738fbd1b8d6c3f785f38d7b063bc6a3b440bbfd9f79cddac521a396146104553c43444323a12cfa69a1dd6ee583c3f6bf70a8380d195cecbcac347e49515648f17db6fde0e6b1393771f4a3cbdedb3c2cab9daedbe3c2ec40ddfdf3da3d5f309b035b', NULL);
INSERT INTO public.clearings VALUES (26782, 2678110, 0.025286309999955847, 'item', 3, 3, 2, 210, 210.00000042000005, false, NULL, '\x7801d553490e83300cfc4a947384083b7d041f401c2aa05544852ae056f5ef0db11d90d307b497606726e371705e7232f3202f423ecc3c4905dfd56eb4ad1c7abdef0c7d223b25f63c815c538e784a79ca70e4e784e74c0ff919e119e05caf20bc6038f2b93ed72be97c09e7395e115e311cfdf2fabe1efae1fa9ccff53d8e7e38cef5f471e178e39e818e754c2dd8c8fd33af59431e326a3a428ca08a679068682494d57e5a6ce4ac9c3868ff0bc716b743266f6659373b7e49515689cd9f8be94798c7e6da28e196228e620cd3233cf05f8c5c77cbb86e66beefcf4b6791560256e8076268e88cfe6bdcbd3fc3f602e4', NULL);
INSERT INTO public.clearings VALUES (26783, 2678210, 0.007452534999856653, 'item', 0, 0, 0, 0, 0, false, NULL, '\x7801d553510e83200cbd0ae19b181145b7437801e3c7a26e212e6651ff96dd7d555a66ca2ee00fb6bcd7d70796b71cddd4cbab904f378d52f9ef021b4d23fb4e6f3b7d97c956892dcf7cae2947dc506e188efc82f082e9213f273cf738d7b3845b86239feb73bd92ea4b5fcff18af08ae1e897f70ffdd00fd7e77cae1f70f4c371aea77f178e371e18e858a7740488f67f16342f3e8f19172a2146d4253048343612cbea302d10ed560e1cb4ff8703cd61c8e4ddcdcb0ae397d9b23290bf66d70d7e1eeb5badc44997fd6cf3b0ac6e7a6c8f4be78956c2af364d528acd213e72ce17b79f2f31c3035a', NULL);
INSERT INTO public.clearings VALUES (26784, 2678310, 0.008551506999992853, 'item', 0, 0, 0, 0, 0, false, NULL, '\x7801d553510e83200cbd0ae19b185144b7437801e3c7a26e212e6651ff96dd7d555a66ca2ee00fb6bcd7d70796b71cddd4cbab904f378d52f9ef021b4d23fb4e6f3b7d97c956892dcf7cae29473ca73c6738f20bc20ba6877c43b8f138d7b3845b86239feb73bd92ea4b5fcff18af08ae1e897f70ffdd00fd7e77cae1f70f4c371aea77f178e371e18e858a7740488f67f16342f3e8f19172a2146d4253048343612cbea302d10ed560e1cb4ff8703cd61c8e4ddcdcb0ae397d9b23290bf66d70d7e1eeb5badc44997fd6cf3b0ac6e7a6c8f4b9b442be1579b2629c5f9213e72ce17b79f2f3382035b', NULL);
INSERT INTO public.clearings VALUES (26785, 2678410, 0.027535640999985844, 'item', 3, 3, 3, 360, 360.0000007200001, false, NULL, '\x7801bd53410e832010fc0ae14c8ca8a8ed23fc80f1d0a86d888d69d45bd3bf176117edd2437bf182bbcc303b8bcb930f7aecf899f1bb1e072edc77361b75cdbb56ae3b5d9bf046b0354f5c2e31073cc53c2538f015e28ae8013f433c7338d5cb11cf090e7caa4ff50a3c5fb8f3142f112f090e7e697d5f0ffc507dcaa7fa1e073f14a77a72bb70b871cf00c732c6164c64ff99d73cb93c649cf00832822a9e81a2a1915056fa693191b5b2e380fd2f1c53dc0c19bfea695eccf82579512a933f26ddf66e1eab4b25985da48a620c631f6ef811d1cec36fe56c7b533f2f7abcadef4b6691140c56db10c4b6a30f74cf3c3ede7bfbab7af37a034c6c02aa', NULL);
INSERT INTO public.clearings VALUES (26786, 2678510, 0.006291084999929808, 'item', 0, 0, 0, 0, 0, false, NULL, '\x7801d5534b0e832010bd0a614d8cf841ed21bc8071d1a86d888d69d45dd3bb17648692a19bae9a6e7086f7e6cd0387079ff532f213e337bdcc5cb8ef6636ba8e8f83b43be390f15e309b672e9798039e639e131cf825e225d1037e8178e170aaa7105704073ed5a77a15d657ae9ee235e235c1c12fedeffb811faa4ff954dfe3e087e2544fbe2f1c6edc33c0b14cf108263afe99d76c5c1e331a2c4146d4c53350343612cb4a3f2d263aac041cb0ff81639a9b21e317bd6ebb19bf4c55b532f97dd5c3e4e6b13db782fde9729c6d9db65d2f57fbb8649148c1602d93d4c76910879c5fc5a1b7af3cf4cf173565035b', NULL);
INSERT INTO public.contracts VALUES (2, 2, 26782, 26782, '[[["dc1", "dc3"], 1.0]]', NULL, 1.5, 60, false, 2678110, 2678200, 2678300, '1970-01-31', 0, 0, 2, true, 2678300, 0, 15000000, 150000, 15150000, 150000, 100, 1.2000000000000002, NULL, NULL, false, 0, 0);
INSERT INTO public.contracts VALUES (1, 1, 26782, 26783, '[[["dc2", "dc5"], 1.0]]', NULL, 2, 60, false, 2678110, 2678200, 2678400, '1970-01-31', 0, 0, 3, true, 2678400, 25, 35000000, 350000, 35350000, 350000, 200, 1.6, NULL, NULL, false, 0, 0);
INSERT INTO public.contracts VALUES (3, 4, 26785, 26790, '[[["dc2", "dc5"], 1.0]]', NULL, 2, 60, false, 2678410, 2678500, 2679100, '1970-02-01', 0, 0, 4, false, 2678610, 0, 22000000, 220000, 22220000, 220000, 110, 1.6, NULL, NULL, false, 0, 0);
INSERT INTO public.contracts VALUES (4, 5, 26785, 26788, '[[["dc1", "dc3"], 1.0]]', NULL, 2, 60, false, 2678410, 2678500, 2678900, '1970-02-01', 0, 0, 4, false, 2678610, 0, 22000000, 220000, 22220000, 220000, 110, 1.6, NULL, NULL, false, 0, 0);
INSERT INTO public.contracts VALUES (5, 6, 26785, 26788, '[[["dc9", "dc10"], 1.0]]', NULL, 2, 60, false, 2678410, 2678500, 2678900, '1970-02-01', 0, 0, 4, false, 2678610, 0, 22000000, 220000, 22220000, 220000, 110, 1.6, NULL, NULL, false, 0, 0);
INSERT INTO public.contracts VALUES (6, 13, 26789, 26789, '[[["dc3", "dc6"], 1.0]]', NULL, 5, 14.1, false, 2678610, 2678900, 2679000, '1970-02-01', 1, 0, 5, false, 2678900, 0, 0, 0, 0, 0, 0, 0, NULL, NULL, false, 0, 0);
INSERT INTO public.contracts VALUES (7, 13, 26790, 26790, '[[["dc3", "dc6"], 1.0]]', NULL, 3, 14.1, false, 2678610, 2679000, 2679100, '1970-02-01', 2, 1, 5, false, 2679000, 0, 0, 0, 0, 0, 0, 0, NULL, NULL, false, 0, 0);
INSERT INTO public.events VALUES (1, 'acme', 'credited', 'request.sold', 2678110, '{"unit_price": 60.0}');
INSERT INTO public.events VALUES (2, 'zeta', 'finished', 'request.sold', 2678110, '{"unit_price": 60.0}');
INSERT INTO public.events VALUES (3, 'operator', 'priced-out', 'request.priced_out', 2678110, '{"unit_price": 60.0}');
INSERT INTO public.events VALUES (4, 'acme', 'credited', 'request.started', 2678210, '{}');
INSERT INTO public.events VALUES (5, 'zeta', 'finished', 'request.started', 2678210, '{}');
INSERT INTO public.events VALUES (6, 'acme', 'credited', 'request.not_served', 2678210, '{"reason": "its service was cut briefly"}');
INSERT INTO public.events VALUES (7, 'acme', 'credited', 'request.restored', 2678210, '{"unserved_seconds": 25.0}');
INSERT INTO public.events VALUES (8, 'zeta', 'finished', 'request.ended', 2678310, '{"reason": "finished"}');
INSERT INTO public.events VALUES (9, 'acme', 'credited', 'request.ended', 2678410, '{"reason": "finished"}');
INSERT INTO public.events VALUES (10, 'acme', 'raised', 'request.sold', 2678410, '{"unit_price": 60.0}');
INSERT INTO public.events VALUES (11, 'zeta', 'extended', 'request.sold', 2678410, '{"unit_price": 60.0}');
INSERT INTO public.events VALUES (12, 'operator', 'both', 'request.sold', 2678410, '{"unit_price": 60.0}');
INSERT INTO public.events VALUES (13, 'acme', 'raised', 'request.started', 2678510, '{}');
INSERT INTO public.events VALUES (14, 'zeta', 'extended', 'request.started', 2678510, '{}');
INSERT INTO public.events VALUES (15, 'operator', 'both', 'request.started', 2678510, '{}');
INSERT INTO public.events VALUES (16, 'acme', NULL, 'invoice.final', 2678510, '{"period": "1970-01", "number": "197001-acme", "total": 105.0}');
INSERT INTO public.events VALUES (17, 'zeta', NULL, 'invoice.final', 2678510, '{"period": "1970-01", "number": "197001-zeta", "total": 90.0}');
INSERT INTO public.events VALUES (18, 'operator', 'transfer', 'request.sold', 2678610, '{"unit_price": null}');
INSERT INTO public.facts VALUES ('slot_seconds', '{"is": 100.0}');
INSERT INTO public.facts VALUES ('epoch', '{"is": 1798094671326}');
INSERT INTO public.facts VALUES ('closed', '{"is": 26786}');
INSERT INTO public.facts VALUES ('default_price', '{"is": 14.1}');
INSERT INTO public.facts VALUES ('announced', '{"is": 26786}');
INSERT INTO public.facts VALUES ('invoices_announced', '{"is": ["1970-02", []]}');
INSERT INTO public.facts VALUES ('contracts', '{"is": 7}');
INSERT INTO public.facts VALUES ('revision', '{"is": 5}');
INSERT INTO public.facts VALUES ('meters', '{"is": 3}');
INSERT INTO public.ledger VALUES (1, 'charge', 120000000, 2678110);
INSERT INTO public.ledger VALUES (2, 'charge', 90000000, 2678110);
INSERT INTO public.ledger VALUES (1, 'credit', 15000000, 2678410);
INSERT INTO public.ledger VALUES (3, 'charge', 120000000, 2678410);
INSERT INTO public.ledger VALUES (4, 'charge', 120000000, 2678410);
INSERT INTO public.ledger VALUES (5, 'charge', 120000000, 2678410);
INSERT INTO public.ledger VALUES (6, 'charge', 70500000, 2678610);
INSERT INTO public.ledger VALUES (7, 'charge', 42300000, 2678610);
INSERT INTO public.outlook VALUES (26786, '\x7801c552bb0e83300cfc15941921cc23407f053101ad222a54015bd57f6f426c3772ba74ea02bedcf97c043fd562d6495d127537eba252ffdeed41dfab690477328d851ad2c4e1c263208c7c49b8143cea6be26be187fa8af8caf3d24f13af058f7ae92ffd1aea6f7cbfe45be25bc1635e399fe7611ee92ff5d29f79cc2379e9079f0bc71b670526869c3ec156e73f63cfcee358d1510b29a229ac20d338486c0bbc2db63aa3041a8cff456387db255357b3ed875dbf4237adb6f8b199713ef7d1b1dbbc1f66bdb9f5842a8334c1679de55ce7411d6afe5587d97eca30bcdeef41d20a', '[0]', '[]');
INSERT INTO public.requests VALUES (1, 'acme', 'credited', 'sold', 'dc2', 'dc5', 26782, 26783, '{"id": "credited", "start": 26782, "demand": [[60.0, 2.0]], "src": "dc2", "dst": "dc5", "slots": 2}', '[["10.0.2.0/24"], ["10.0.5.0/24"], null, null, 1]', NULL, 1, 2, 2678110, 60, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (2, 'zeta', 'finished', 'sold', 'dc1', 'dc3', 26782, 26782, '{"id": "finished", "start": 26782, "demand": [[60.0, 1.5]], "src": "dc1", "dst": "dc3"}', '[["10.0.1.128/25"], ["10.0.3.0/24"], null, null, 2]', NULL, 2, 1, 2678110, 60, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (3, 'operator', 'priced-out', 'priced-out', 'dc1', 'dc3', 26782, 26782, '{"id": "priced-out", "start": 26782, "demand": [[2.0, 1.0]], "src": "dc1", "dst": "dc3"}', '[["10.0.1.0/24"], ["10.0.3.0/24"], null, null, 3]', NULL, 3, 1, 2678110, 60, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (4, 'acme', 'raised', 'sold', 'dc2', 'dc5', 26785, 26790, '{"id": "raised", "start": 26785, "demand": [[60.0, 2.0]], "src": "dc2", "dst": "dc5", "slots": 6}', '[["10.0.2.0/24"], ["10.0.5.0/24"], null, null, 4]', NULL, 4, 6, 2678410, 60, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (5, 'zeta', 'extended', 'sold', 'dc1', 'dc3', 26785, 26788, '{"id": "extended", "start": 26785, "demand": [[60.0, 2.0]], "src": "dc1", "dst": "dc3", "slots": 4}', '[["10.0.1.128/25"], ["10.0.3.0/24"], null, null, 5]', NULL, 5, 4, 2678410, 60, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (6, 'operator', 'both', 'sold', 'dc9', 'dc10', 26785, 26788, '{"id": "both", "start": 26785, "demand": [[60.0, 2.0]], "src": "dc9", "dst": "dc10", "slots": 4}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 6]', NULL, 6, 4, 2678410, 60, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (7, 'acme', 'raised/', 'pending', 'dc2', 'dc5', 26787, 26790, '{"id": "raised/", "start": 26787, "demand": [[60.0, 1.0]], "src": "dc2", "dst": "dc5", "change": {"demand": [[60.0, 3.0]]}, "split": false, "end": 26790}', '[["10.0.2.0/24"], ["10.0.5.0/24"], null, null, 4]', NULL, 4, 4, 2678610, NULL, NULL, NULL, NULL, 4);
INSERT INTO public.requests VALUES (8, 'zeta', 'extended//', 'pending', 'dc1', 'dc3', 26789, 26790, '{"id": "extended//", "start": 26789, "demand": [[60.0, 2.0]], "src": "dc1", "dst": "dc3", "change": {"end": 26790}, "end": 26790}', '[["10.0.1.128/25"], ["10.0.3.0/24"], null, null, 5]', NULL, 5, 2, 2678610, NULL, NULL, NULL, NULL, 5);
INSERT INTO public.requests VALUES (9, 'operator', 'both/', 'pending', 'dc9', 'dc10', 26787, 26788, '{"id": "both/", "start": 26787, "demand": [[60.0, 1.0]], "src": "dc9", "dst": "dc10", "change": {"demand": [[60.0, 3.0]], "end": 26790}, "split": false, "end": 26788}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 6]', NULL, 6, 2, 2678610, NULL, NULL, NULL, NULL, 6);
INSERT INTO public.requests VALUES (10, 'operator', 'both//', 'pending', 'dc9', 'dc10', 26789, 26790, '{"id": "both//", "start": 26789, "demand": [[60.0, 3.0]], "src": "dc9", "dst": "dc10", "change": {"demand": [[60.0, 3.0]], "end": 26790}, "end": 26790}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 6]', NULL, 6, 2, 2678610, NULL, NULL, NULL, NULL, 6);
INSERT INTO public.requests VALUES (11, 'operator', 'pending', 'pending', 'dc6', 'dc7', 26787, 26788, '{"id": "pending", "start": 26787, "demand": [[30.0, 4.0], [45.0, 2.0]], "src": "dc6", "dst": "dc7", "slots": 2}', '[["10.0.6.0/24"], ["10.0.7.0/24"], null, null, 7]', NULL, 7, 2, 2678610, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (12, 'zeta', 'flexible', 'pending', 'dc1', 'dc4', 26788, 26790, '{"id": "flexible", "start": 26788, "demand": [[60.0, 1.0]], "src": "dc1", "dst": "dc4", "routes": 2, "deadline": 26790}', '[["10.0.1.128/25"], ["10.0.4.0/24"], null, null, 8]', NULL, 8, 15, 2678610, NULL, 'it may be split over routes, and then needs many flows to reach its rate; for a single flow, set split to false', NULL, NULL, NULL);
INSERT INTO public.requests VALUES (13, 'operator', 'transfer', 'sold', 'dc3', 'dc6', 26789, 26790, '{"id": "transfer", "start": 26789, "src": "dc3", "dst": "dc6", "deadline": 26793, "gigabytes": 0.1, "budget": 9000.0, "max_rate": 5.0}', '[["10.0.3.0/24"], ["10.0.6.0/24"], null, null, 9]', NULL, 9, 0, 2678610, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (14, 'acme', '5f0c1e9a77b2', 'pending', 'dc2', 'dc3', 26789, 26791, '{"id": "5f0c1e9a77b2", "start": 26789, "demand": [[90.0, 1.5]], "src": "dc2", "dst": "dc3", "slots": 3}', '[["10.0.2.0/24"], ["10.0.3.0/24"], null, null, null]', NULL, NULL, 6, 2678610, NULL, NULL, 'a-key', 'ef8391bd4239cd6a6cccd385b0b6d7d3a7494d35a5dee2c42535897488415f5b', NULL);
INSERT INTO public.settled_totals VALUES ('1970-01-31', 'zeta', '[1, 90000000, 0, 0, 15000000, 150000]');
INSERT INTO public.settled_totals VALUES ('1970-01', 'zeta', '[1, 90000000, 0, 0, 15000000, 150000]');
INSERT INTO public.settled_totals VALUES ('1970-01-31', 'acme', '[1, 120000000, 0, 15000000, 35000000, 350000]');
INSERT INTO public.settled_totals VALUES ('1970-01', 'acme', '[1, 120000000, 0, 15000000, 35000000, 350000]');
SELECT pg_catalog.setval('public.contracts_number_seq', 1, false);
SELECT pg_catalog.setval('public.events_number_seq', 18, true);
SELECT pg_catalog.setval('public.orders_number_seq', 1, false);
SELECT pg_catalog.setval('public.raises_number_seq', 1, false);
SELECT pg_catalog.setval('public.requests_number_seq', 14, true);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.clearings
    ADD CONSTRAINT clearings_pkey PRIMARY KEY (slot);
ALTER TABLE ONLY public.contracts
    ADD CONSTRAINT contracts_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.facts
    ADD CONSTRAINT facts_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.learnt
    ADD CONSTRAINT learnt_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.ledger
    ADD CONSTRAINT ledger_pkey PRIMARY KEY (contract, kind);
ALTER TABLE ONLY public.observations
    ADD CONSTRAINT observations_pkey PRIMARY KEY (slot);
ALTER TABLE ONLY public.requests
    ADD CONSTRAINT one_id_a_tenant UNIQUE (id, tenant);
ALTER TABLE ONLY public.requests
    ADD CONSTRAINT one_key_a_tenant UNIQUE (tenant, idempotency_key);
ALTER TABLE ONLY public.orders
    ADD CONSTRAINT one_order_id_a_tenant UNIQUE (id, tenant);
ALTER TABLE ONLY public.orders
    ADD CONSTRAINT orders_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.outlook
    ADD CONSTRAINT outlook_pkey PRIMARY KEY (slot);
ALTER TABLE ONLY public.postings
    ADD CONSTRAINT postings_pkey PRIMARY KEY (slot);
ALTER TABLE ONLY public.raises
    ADD CONSTRAINT raises_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.requests
    ADD CONSTRAINT requests_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.settled_totals
    ADD CONSTRAINT settled_totals_pkey PRIMARY KEY (period, tenant);
CREATE INDEX contracts_by_day ON public.contracts USING btree (day);
CREATE INDEX contracts_by_end ON public.contracts USING btree (end_slot);
CREATE INDEX contracts_by_request ON public.contracts USING btree (request, start_slot);
CREATE INDEX contracts_by_revision ON public.contracts USING btree (settled, revision);
CREATE INDEX contracts_by_sale ON public.contracts USING btree (made_at);
CREATE INDEX events_by_tenant ON public.events USING btree (tenant, number);
CREATE INDEX ledger_by_kind ON public.ledger USING btree (kind, made_at);
CREATE INDEX orders_by_turn ON public.orders USING btree (next_end);
CREATE INDEX raises_by_sale ON public.raises USING btree (made_at);
CREATE INDEX requests_by_end ON public.requests USING btree (status, last_slot);
CREATE INDEX requests_by_sites ON public.requests USING btree (src, dst, last_slot);
CREATE INDEX requests_by_status ON public.requests USING btree (status, first_slot);
CREATE INDEX requests_by_tenant ON public.requests USING btree (tenant, last_slot);
CREATE INDEX requests_in_order ON public.requests USING btree (tenant, number);
CREATE INDEX settled_totals_by_tenant ON public.settled_totals USING btree (tenant, period);
ALTER TABLE ONLY public.contracts
    ADD CONSTRAINT contracts_request_fkey FOREIGN KEY (request) REFERENCES public.requests(number);
ALTER TABLE ONLY public.ledger
    ADD CONSTRAINT ledger_contract_fkey FOREIGN KEY (contract) REFERENCES public.contracts(number);
ALTER TABLE ONLY public.raises
    ADD CONSTRAINT raises_contract_fkey FOREIGN KEY (contract) REFERENCES public.contracts(number);
