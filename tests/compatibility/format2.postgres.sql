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
INSERT INTO public.clearings VALUES (1001, 100000, 0.018659995000007257, 'posted', 0, 0, 3, 394.8, NULL, false, NULL, '\x7801ed53490e83300cfc4a9533aa6276fa15c409681551a10ab855fd7b9dc44e91d317203840ec998c27c679abc9cc83ba5dd4d3cc934afc77c544dbaaa1079b19fa5475c9c5c6a98f8163c2338e338113bf60bc107ac4cf19cf3d2ef54ac64b81135fea4bbd8af7577ebfc46bc66b81935f593fd4233f525ff2a57ec0c98fc4a51efc1a4e1d0f0c720c9a8f802bf7cf8266e3e398d1f0166644550283456323b12c8469c195b3b2e390fd3f1c2c8e43a6ee6659371c3fd01a307c2da61ffd38427ec5cc91dfae01cbb86e667ed81b8867d5cdfe29ddf9cfdcd9177b0f0e3a07dde70b4328707b', NULL);
INSERT INTO public.clearings VALUES (1002, 100100, 0.009520696999970824, 'posted', 0, 0, 0, 0, NULL, false, NULL, '\x7801ed53490e83300cfc0aca1955313bfd0ae204b48aa85005bd55fd7b9dc44e91d3172038409c198f27c679abd92ca3ba26ea619659a5febbe146d7a97100bb330e99ead3c4c6998f8163c2738e738113bf64bc147ac42f182f3c2ef52ac62b81135fea4bbd9af36b9f2ff186f146e0e457d60ff5c88fd4977ca91f70f22371a907bf8653c703831c83e623e0cafdb3a0d9fa3866b49cc28ca84a60b0686c249685302db87256761cb2ff8783c571c8d4cdacdb0bc70fb4ce307cae6698fc384271813439f2db35609db69759eef606e25975bb7f2a77fe73efec8bbd07079d83fef3054721707c', NULL);
INSERT INTO public.contracts VALUES (3, 4, 1006, 1006, '[[["dc7", "dc8"], 1.0]]', NULL, 2, 14.1, false, 100000, 100600, 100600, '1970-01-02', 0, 0, 4, false, 100600, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (4, 5, 1004, 1004, '[[["dc3", "dc6"], 1.0]]', NULL, 4, 14.1, false, 100000, 100400, 100500, '1970-01-02', 0, 0, 5, false, 100400, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (5, 6, 1001, 1001, '[[["dc9", "dc10"], 1.0]]', NULL, 1, 14.1, false, 100000, 100100, 100200, '1970-01-02', 0, 0, 6, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (6, 7, 1001, 1001, '[[["dc9", "dc10"], 1.0]]', NULL, 1, 14.1, false, 100000, 100100, 100200, '1970-01-02', 1, 1, 7, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (7, 8, 1001, 1001, '[[["dc9", "dc10"], 1.0]]', NULL, 1, 14.1, false, 100000, 100100, 100200, '1970-01-02', 2, 2, 8, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (8, 9, 1001, 1001, '[[["dc9", "dc10"], 1.0]]', NULL, 1, 14.1, false, 100000, 100100, 100200, '1970-01-02', 3, 3, 9, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (9, 10, 1001, 1001, '[[["dc9", "dc10"], 1.0]]', NULL, 1, 14.1, false, 100000, 100100, 100200, '1970-01-02', 4, 4, 10, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (10, 11, 1001, 1001, '[[["dc9", "dc10"], 1.0]]', NULL, 1, 14.1, false, 100000, 100100, 100200, '1970-01-02', 5, 5, 11, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (11, 12, 1001, 1001, '[[["dc9", "dc10"], 1.0]]', NULL, 1, 14.1, false, 100000, 100100, 100200, '1970-01-02', 6, 6, 12, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (12, 13, 1001, 1001, '[[["dc9", "dc10"], 1.0]]', NULL, 1, 14.1, false, 100000, 100100, 100200, '1970-01-02', 7, 7, 13, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (13, 14, 1001, 1001, '[[["dc9", "dc10"], 1.0]]', NULL, 1, 14.1, false, 100000, 100100, 100200, '1970-01-02', 8, 8, 14, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (14, 15, 1001, 1001, '[[["dc9", "dc10"], 1.0]]', NULL, 1, 14.1, false, 100000, 100100, 100200, '1970-01-02', 9, 9, 15, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (2, 2, 1001, 1001, '[[["dc1", "dc3", "dc4"], 1.0]]', NULL, 2, 28.2, false, 100000, 100100, 100200, '1970-01-02', 0, 0, 16, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (16, 2, 1007, 1008, '[[["dc1", "dc3", "dc4"], 1.0]]', NULL, 3, 56.4, false, 100100, 100700, 100900, '1970-01-02', 2, 2, 19, false, 100700, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (17, 16, 1002, 1007, '[[["dc2", "dc1"], 1.0]]', NULL, 1, 84.6, false, 100100, 100200, 100800, '1970-01-02', 1, 3, 20, false, 100200, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.contracts VALUES (15, 2, 1002, 1006, '[[["dc1", "dc3", "dc4"], 1.0]]', '[[["dc1", "dc2", "dc5", "dc4"], 1.0]]', 3, 141, false, 100100, 100200, 100700, '1970-01-02', 1, 1, 22, false, 100200, 0, 0, 0, 0, 0, 0, 0, NULL, 0.25, true, 2, 282000000);
INSERT INTO public.contracts VALUES (1, 1, 1001, 1001, '[[["dc2", "dc5"], 1.0]]', NULL, 2, 14.1, false, 100000, 100100, 100200, '1970-01-02', 0, 0, 23, true, 100200, 25, 8589934592, 0, 0, 0, 0, 0, NULL, 0.25, false, 0, 0);
INSERT INTO public.events VALUES (1, 'acme', 'credited', 'request.sold', 100000, '{"unit_price": 14.1}');
INSERT INTO public.events VALUES (2, 'zeta', 'changed é', 'request.sold', 100000, '{"unit_price": 169.2}');
INSERT INTO public.events VALUES (3, 'operator', 'priced-out', 'request.priced_out', 100000, '{"unit_price": 14.1}');
INSERT INTO public.events VALUES (4, 'operator', 'refunded', 'request.sold', 100000, '{"unit_price": 14.1}');
INSERT INTO public.events VALUES (5, 'operator', 'refunded', 'request.ended', 100000, '{"reason": "cancelled"}');
INSERT INTO public.events VALUES (6, 'operator', 'transfer', 'request.sold', 100000, '{"unit_price": null}');
INSERT INTO public.events VALUES (7, 'operator', 'small0', 'request.sold', 100000, '{"unit_price": 14.1}');
INSERT INTO public.events VALUES (8, 'operator', 'small1', 'request.sold', 100000, '{"unit_price": 14.1}');
INSERT INTO public.events VALUES (9, 'operator', 'small2', 'request.sold', 100000, '{"unit_price": 14.1}');
INSERT INTO public.events VALUES (10, 'operator', 'small3', 'request.sold', 100000, '{"unit_price": 14.1}');
INSERT INTO public.events VALUES (11, 'operator', 'small4', 'request.sold', 100000, '{"unit_price": 14.1}');
INSERT INTO public.events VALUES (12, 'operator', 'small5', 'request.sold', 100000, '{"unit_price": 14.1}');
INSERT INTO public.events VALUES (13, 'operator', 'small6', 'request.sold', 100000, '{"unit_price": 14.1}');
INSERT INTO public.events VALUES (14, 'operator', 'small7', 'request.sold', 100000, '{"unit_price": 14.1}');
INSERT INTO public.events VALUES (15, 'operator', 'small8', 'request.sold', 100000, '{"unit_price": 14.1}');
INSERT INTO public.events VALUES (16, 'operator', 'small9', 'request.sold', 100000, '{"unit_price": 14.1}');
INSERT INTO public.events VALUES (17, 'zeta', 'changed é', 'request.changed', 100100, '{"rate": 3.0, "end": 1008}');
INSERT INTO public.events VALUES (18, 'acme', 'always@1970-01-02T03:50:00Z', 'request.sold', 100100, '{"unit_price": 84.6}');
INSERT INTO public.events VALUES (19, 'zeta', 'changed é', 'request.rerouted', 100100, '{"route": ["dc1", "dc2", "dc5", "dc4"]}');
INSERT INTO public.events VALUES (20, 'acme', 'credited', 'request.not_served', 100210, '{"reason": "its service was cut briefly"}');
INSERT INTO public.events VALUES (21, 'acme', 'credited', 'request.started', 100210, '{}');
INSERT INTO public.events VALUES (22, 'zeta', 'changed é', 'request.started', 100210, '{}');
INSERT INTO public.events VALUES (23, 'operator', 'small0', 'request.started', 100210, '{}');
INSERT INTO public.events VALUES (24, 'operator', 'small1', 'request.started', 100210, '{}');
INSERT INTO public.events VALUES (25, 'operator', 'small2', 'request.started', 100210, '{}');
INSERT INTO public.events VALUES (26, 'operator', 'small3', 'request.started', 100210, '{}');
INSERT INTO public.events VALUES (27, 'operator', 'small4', 'request.started', 100210, '{}');
INSERT INTO public.events VALUES (28, 'operator', 'small5', 'request.started', 100210, '{}');
INSERT INTO public.events VALUES (29, 'operator', 'small6', 'request.started', 100210, '{}');
INSERT INTO public.events VALUES (30, 'operator', 'small7', 'request.started', 100210, '{}');
INSERT INTO public.events VALUES (31, 'operator', 'small8', 'request.started', 100210, '{}');
INSERT INTO public.events VALUES (32, 'operator', 'small9', 'request.started', 100210, '{}');
INSERT INTO public.events VALUES (33, 'acme', 'always@1970-01-02T03:50:00Z', 'request.started', 100210, '{}');
INSERT INTO public.events VALUES (34, 'acme', 'credited', 'request.ended', 100210, '{"reason": "finished"}');
INSERT INTO public.events VALUES (35, 'operator', 'small0', 'request.ended', 100210, '{"reason": "finished"}');
INSERT INTO public.events VALUES (36, 'operator', 'small1', 'request.ended', 100210, '{"reason": "finished"}');
INSERT INTO public.events VALUES (37, 'operator', 'small2', 'request.ended', 100210, '{"reason": "finished"}');
INSERT INTO public.events VALUES (38, 'operator', 'small3', 'request.ended', 100210, '{"reason": "finished"}');
INSERT INTO public.events VALUES (39, 'operator', 'small4', 'request.ended', 100210, '{"reason": "finished"}');
INSERT INTO public.events VALUES (40, 'operator', 'small5', 'request.ended', 100210, '{"reason": "finished"}');
INSERT INTO public.events VALUES (41, 'operator', 'small6', 'request.ended', 100210, '{"reason": "finished"}');
INSERT INTO public.events VALUES (42, 'operator', 'small7', 'request.ended', 100210, '{"reason": "finished"}');
INSERT INTO public.events VALUES (43, 'operator', 'small8', 'request.ended', 100210, '{"reason": "finished"}');
INSERT INTO public.events VALUES (44, 'operator', 'small9', 'request.ended', 100210, '{"reason": "finished"}');
INSERT INTO public.facts VALUES ('slot_seconds', '{"is": 100.0}');
INSERT INTO public.facts VALUES ('epoch', '{"is": 1797843606167}');
INSERT INTO public.facts VALUES ('addresses', '{"is": [{"dc1": 1, "dc2": 2, "dc3": 3, "dc4": 4, "dc5": 5, "dc6": 6, "dc7": 7, "dc8": 8, "dc9": 9, "dc10": 10, "dc11": 11, "dc12": 12}, {"dc1": ["10.0.1.0/24"], "dc2": ["10.0.2.0/24"], "dc3": ["10.0.3.0/24"], "dc4": ["10.0.4.0/24"], "dc5": ["10.0.5.0/24"], "dc6": ["10.0.6.0/24"], "dc7": ["10.0.7.0/24"], "dc8": ["10.0.8.0/24"], "dc9": ["10.0.9.0/24"], "dc10": ["10.0.10.0/24"], "dc11": ["10.0.11.0/24"], "dc12": ["10.0.12.0/24"]}, {"acme": ["10.0.1.0/25", "10.0.2.0/24"], "zeta": ["10.0.1.128/25"]}]}');
INSERT INTO public.facts VALUES ('currency', '{"is": "EUR"}');
INSERT INTO public.facts VALUES ('delivered', '{"is": {}}');
INSERT INTO public.facts VALUES ('meters', '{"is": 10}');
INSERT INTO public.facts VALUES ('contracts', '{"is": 17}');
INSERT INTO public.facts VALUES ('maintenance_ids', '{"is": 1}');
INSERT INTO public.facts VALUES ('maintenance', '{"is": [[1, "dc3", "dc4", 1005, 1006]]}');
INSERT INTO public.facts VALUES ('closed', '{"is": 1002}');
INSERT INTO public.facts VALUES ('revision', '{"is": 23}');
INSERT INTO public.facts VALUES ('announced', '{"is": 1002}');
INSERT INTO public.facts VALUES ('invoices_announced', '{"is": ["1970-01", []]}');
INSERT INTO public.ledger VALUES (1, 'charge', 28200000, 100000);
INSERT INTO public.ledger VALUES (3, 'charge', 28200000, 100000);
INSERT INTO public.ledger VALUES (3, 'refund', 21150000, 100000);
INSERT INTO public.ledger VALUES (4, 'charge', 56400000, 100000);
INSERT INTO public.ledger VALUES (5, 'charge', 14100000, 100000);
INSERT INTO public.ledger VALUES (6, 'charge', 14100000, 100000);
INSERT INTO public.ledger VALUES (7, 'charge', 14100000, 100000);
INSERT INTO public.ledger VALUES (8, 'charge', 14100000, 100000);
INSERT INTO public.ledger VALUES (9, 'charge', 14100000, 100000);
INSERT INTO public.ledger VALUES (10, 'charge', 14100000, 100000);
INSERT INTO public.ledger VALUES (11, 'charge', 14100000, 100000);
INSERT INTO public.ledger VALUES (12, 'charge', 14100000, 100000);
INSERT INTO public.ledger VALUES (13, 'charge', 14100000, 100000);
INSERT INTO public.ledger VALUES (14, 'charge', 14100000, 100000);
INSERT INTO public.ledger VALUES (2, 'charge', 56400000, 100100);
INSERT INTO public.ledger VALUES (15, 'charge', 423000000, 100100);
INSERT INTO public.ledger VALUES (16, 'charge', 169200000, 100100);
INSERT INTO public.ledger VALUES (17, 'charge', 84600000, 100100);
INSERT INTO public.ledger VALUES (1, 'credit', 7050000, 100210);
INSERT INTO public.orders VALUES (1, 'acme', 'always', '{"demand": [[2000.0, 1.0]], "src": "dc2", "dst": "dc1", "match": {}}', '["1970-01-02T03:50:00+00:00", "UTC", null, null, 600.0]', 1008, 1013, NULL);
INSERT INTO public.orders VALUES (2, 'acme', 'nightly', '{"demand": [[2000.0, 1.0]], "src": "dc2", "dst": "dc9", "match": {}}', '["1970-01-03T01:00:00+01:00", "Europe/Paris", "FREQ=DAILY", "01:10:00", null]', 1728, 1733, NULL);
INSERT INTO public.outlook VALUES (1002, '\x7801ed57490e83300cfc0aca1955849d7e0571025a4554a8026e55ff5e87d829327d4041e60071663271e20982971accd8a96ba01e661c54e89e3374d4b5ea5a6d7bba36564d18d83876b1a618f184e284e1c8cf08cf981ef253c2538773bd9cf09ce1c8e7fa5cafa0f1851bcff192f092e1982f9fdfcf87f9707dcee7fa1ec77c38cef5f477c371c73d0333d6112d015a6bcdbc66e5e23da3a221c4d8cde21924ba4f642fabbd5ba0b5a6b2e160fa3f383039984cddcc342f603f1d453184cfc9b4bdb3a34e2f3a0cce7cb787eccceb73d593559ea7c6524ba9e5b1dec9e25871ac38f6ffbea4e45ccab93cd8b904cbaaa99f1733deedff32d42faab657beae47fa645fec5feb497dd0bc3f34a886d2', '[]', '[]');
INSERT INTO public.postings VALUES (1001, 100000, '\x7801ed57490e83300cfc0aca1955849d7e0571025a4554a8026e55ff5e87d829327d4041e60071663271e20982971accd8a96ba01e661c54e89e3374d4b5ea5a6d7bba36564d18d83876b1a618f184e284e1c8cf08cf981ef253c2538773bd9cf09ce1c8e7fa5cafa0f1851bcff192f092e1982f9fdfcf87f9707dcee7fa1ec77c38cef5f477c371c73d0333d6112d015a6bcdbc66e5e23da3a221c4d8cde21924ba4f642fabbd5ba0b5a6b2e160fa3f383039984cddcc342f603f1d451ac2e764daded951a717e839f3dd1eb233afcf554f56799e1a4b2da596c77a278b63c5b1e2d8fffb92927329e7f260e7122caba67e5ecc78b7ffcb50bfa8da5ef9ba1ee9937db17fad27f541f3fe00250186d1');
INSERT INTO public.postings VALUES (1002, 100100, '\x7801ed57490e83300cfc0aca1955849d7e0571025a4554a8026e55ff5e87d829327d4041e60071663271e20982971accd8a96ba01e661c54e89e3374d4b5ea5a6d7bba36564d18d83876b1a618f184e284e1c8cf08cf981ef253c2538773bd9cf09ce1c8e7fa5cafa0f1851bcff192f092e1982f9fdfcf87f9707dcee7fa1ec77c38cef5f477c371c73d0333d6112d015a6bcdbc66e5e23da3a221c4d8cde21924ba4f642fabbd5ba0b5a6b2e160fa3f383039984cddcc342f603f1d453184cfc9b4bdb3a34e2f3a0cce7cb787eccceb73d593559ea7c6524ba9e5b1dec9e25871ac38f6ffbea4e45ccab93cd8b904cbaaa99f1733deedff32d42faab657beae47fa645fec5feb497dd0bc3f34a886d2');
INSERT INTO public.raises VALUES (1, 15, 100100, 1, 141);
INSERT INTO public.requests VALUES (1, 'acme', 'credited', 'sold', 'dc2', 'dc5', 1001, 1001, '{"id": "credited", "start": 1001, "src": "dc2", "dst": "dc5", "demand": [[900, 2]]}', '[["10.0.2.0/24"], ["10.0.5.0/24"], null, null, 1]', NULL, 1, 1, 100000, 14.1, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (3, 'operator', 'priced-out', 'priced-out', 'dc1', 'dc3', 1001, 1001, '{"id": "priced-out", "start": 1001, "src": "dc1", "dst": "dc3", "demand": [[1, 2]]}', '[["10.0.1.0/24"], ["10.0.3.0/24"], null, null, 3]', NULL, 3, 1, 100000, 14.1, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (4, 'operator', 'refunded', 'cancelled', 'dc7', 'dc8', 1006, 1006, '{"id": "refunded", "start": 1006, "src": "dc7", "dst": "dc8", "demand": [[900, 2]]}', '[["10.0.7.0/24"], ["10.0.8.0/24"], null, null, 4]', NULL, 4, 1, 100000, 14.1, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (5, 'operator', 'transfer', 'sold', 'dc3', 'dc6', 1004, 1004, '{"id": "transfer", "start": 1004, "src": "dc3", "dst": "dc6", "gigabytes": 0.05, "deadline": 1006, "budget": 9000}', '[["10.0.3.0/24"], ["10.0.6.0/24"], null, null, 5]', NULL, 5, 0, 100000, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (6, 'operator', 'small0', 'sold', 'dc9', 'dc10', 1001, 1001, '{"id": "small0", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 6]', NULL, 6, 1, 100000, 14.1, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (7, 'operator', 'small1', 'sold', 'dc9', 'dc10', 1001, 1001, '{"id": "small1", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 7]', NULL, 7, 1, 100000, 14.1, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (8, 'operator', 'small2', 'sold', 'dc9', 'dc10', 1001, 1001, '{"id": "small2", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 8]', NULL, 8, 1, 100000, 14.1, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (9, 'operator', 'small3', 'sold', 'dc9', 'dc10', 1001, 1001, '{"id": "small3", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 9]', NULL, 9, 1, 100000, 14.1, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (10, 'operator', 'small4', 'sold', 'dc9', 'dc10', 1001, 1001, '{"id": "small4", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 10]', NULL, 10, 1, 100000, 14.1, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (11, 'operator', 'small5', 'sold', 'dc9', 'dc10', 1001, 1001, '{"id": "small5", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 11]', NULL, 11, 1, 100000, 14.1, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (12, 'operator', 'small6', 'sold', 'dc9', 'dc10', 1001, 1001, '{"id": "small6", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 12]', NULL, 12, 1, 100000, 14.1, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (13, 'operator', 'small7', 'sold', 'dc9', 'dc10', 1001, 1001, '{"id": "small7", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 13]', NULL, 13, 1, 100000, 14.1, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (14, 'operator', 'small8', 'sold', 'dc9', 'dc10', 1001, 1001, '{"id": "small8", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 14]', NULL, 14, 1, 100000, 14.1, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (15, 'operator', 'small9', 'sold', 'dc9', 'dc10', 1001, 1001, '{"id": "small9", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 15]', NULL, 15, 1, 100000, 14.1, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (2, 'zeta', 'changed é', 'sold', 'dc1', 'dc4', 1001, 1008, '{"id": "changed \u00e9", "start": 1001, "src": "dc1", "dst": "dc4", "demand": [[900.0, 3.0]], "end": 1008}', '[["10.0.1.128/25"], ["10.0.4.0/24"], null, null, 2]', NULL, 2, 12, 100000, 169.2, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (16, 'acme', 'always@1970-01-02T03:50:00Z', 'sold', 'dc2', 'dc1', 1002, 1007, '{"id": "always@1970-01-02T03:50:00Z", "start": 1002, "demand": [[2000.0, 1.0]], "src": "dc2", "dst": "dc1", "end": 1007, "order": "always"}', '[["10.0.2.0/24"], ["10.0.1.0/24"], null, null, null]', NULL, NULL, 6, 100100, 84.6, NULL, NULL, NULL, NULL);
INSERT INTO public.settled_totals VALUES ('1970-01-02', 'acme', '[1, 28200000, 0, 7050000, 8589934592, 0]');
INSERT INTO public.settled_totals VALUES ('1970-01', 'acme', '[1, 28200000, 0, 7050000, 8589934592, 0]');
SELECT pg_catalog.setval('public.contracts_number_seq', 1, false);
SELECT pg_catalog.setval('public.events_number_seq', 44, true);
SELECT pg_catalog.setval('public.orders_number_seq', 2, true);
SELECT pg_catalog.setval('public.raises_number_seq', 1, true);
SELECT pg_catalog.setval('public.requests_number_seq', 16, true);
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
